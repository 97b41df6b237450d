"""
From a month's wind to its power
================================

NEWAVE, the model that plans Brazil's power system years ahead, works in months. A turbine's power curve holds for a
moment's wind, and gives the wrong answer for a month's mean. NEWAVE therefore takes a *monthly transfer function*
(FTM): a straight line from a month's mean wind to its mean power. This example fits one. The data are synthetic.
"""

# %%
# Fit the lines
# -------------
# ``ftm`` turns twenty years of hourly wind into each farm's power, averages both by month, and fits a line.
# The line gives the *capacity factor*, which is the mean power as a share of the installed capacity. ``r2`` is the
# share of the variation between months that the line explains.

import matplotlib.pyplot as plt
import numpy as np

import windscen

workspace = windscen.open_workspace(".")
run = windscen.ftm(workspace)
print(run[["intercept", "slope", "r2"]].reset_coords(drop=True).to_pandas().round(3))

# %%
# Compare the hours with the months
# ---------------------------------
# The hours follow an S-shaped curve. A month mixes calm hours with windy ones, so the months lie on a flatter and
# nearly straight line. The line holds only over the range of the months: beyond it, it would pass 0 and 1.

farm = run.sel(site="OSORIO").isel(year=-1).compute()  # the farm as it is in the latest year
speeds = np.array([farm.monthly_wind_speed.min(), farm.monthly_wind_speed.max()])
line = farm.intercept.item() + farm.slope.item() * speeds

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.scatter(farm.hourly_wind_speed, farm.hourly_power_mw / farm.capacity_mw, s=8, color="0.7", label="Some hours")
axes.scatter(farm.monthly_wind_speed, farm.monthly_power_mw / farm.capacity_mw, s=10, label="Months")
axes.plot(speeds, line, color="C1", label="Transfer function")
axes.set(title="OSORIO (synthetic data)", xlabel="Wind (m/s)", ylabel="Capacity factor")
axes.legend()
plt.show()

# %%
# :doc:`/start/newave` writes these lines as NEWAVE's files, and :doc:`/guide/transfer-functions` has the options.
