"""
The range of power in the coming days
=====================================

A weather forecast gives one likely course of the wind, and it is always somewhat wrong. This example draws 1,000
*scenarios*, each a course that the next three days could take, given how past forecasts erred. It then reads from them
how much reserve would cover a shortfall. The data are synthetic.
"""

# %%
# Draw the scenarios
# ------------------
# ``scenarios_short`` starts from the newest forecast in the workspace. Its result is an ``xarray.Dataset``, in which
# ``power_mw`` has a value for each site, scenario and hour. Adding up the sites gives the fleet's power.

import matplotlib.pyplot as plt
import pandas as pd

import windscen

plt.rcParams["date.converter"] = "concise"
workspace = windscen.open_workspace(".")
run = windscen.scenarios_short(workspace, horizon=72, n=1000)
fleet = run.power_mw.sum("site").compute()
print(dict(run.power_mw.sizes))

# %%
# Plot the fan
# ------------
# At each hour, the 90% band runs from the value that 5% of the scenarios are below to the one that 5% are above. Such
# values are called *quantiles*. A single scenario is rougher than the median, as real power is.

local_time = fleet.time.to_index() - pd.Timedelta(hours=3)  # runs are in UTC, and Brasília is three hours behind
quantiles = fleet.quantile([0.05, 0.25, 0.5, 0.75, 0.95], "scenario").to_pandas().T

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.fill_between(local_time, quantiles[0.05], quantiles[0.95], color="C0", alpha=0.2, lw=0, label="90% band")
axes.fill_between(local_time, quantiles[0.25], quantiles[0.75], color="C0", alpha=0.4, lw=0, label="50% band")
axes.plot(local_time, quantiles[0.5], color="C0", label="Median")
axes.plot(local_time, fleet.isel(scenario=0), color="C1", lw=1, label="One scenario")
axes.set(title="Power of five farms (synthetic data)", xlabel="Brasília time", ylabel="MW", ylim=0)
figure.legend(loc="outside lower center", ncols=4)
plt.show()

# %%
# Size the reserve
# ----------------
# Suppose that the median is scheduled. Reserve that covers the gap down to the 5% quantile falls short in one hour out
# of twenty. The farms do not all err at once, so the fleet needs less than the sum of what each would need alone.

by_site = run.power_mw.compute().quantile([0.05, 0.5], "scenario")
each_alone = (by_site.sel(quantile=0.5) - by_site.sel(quantile=0.05)).sum("site")
together = quantiles[0.5] - quantiles[0.05]
print(f"Mean reserve for the fleet together: {together.mean():.0f} MW")
print(f"Mean reserve if each farm kept its own: {each_alone.mean():.0f} MW")

# %%
# :doc:`/start/dessem` takes such a run to DESSEM, and :doc:`/guide/short-term` has the options.
