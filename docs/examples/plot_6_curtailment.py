"""
When and why energy was curtailed
=================================

When the grid cannot take all the power on offer, the system operator (ONS) orders wind farms to hold back. This is
*curtailment*, or *constrained-off*. This example estimates what a year of it cost five farms, and shows when it
happened. The data are synthetic.
"""

# %%
# Account for the losses
# ----------------------
# ``curtailment`` estimates what each farm could have generated while it was limited, and takes away what it did
# generate. ONS gives a reason with each limit.

import matplotlib.pyplot as plt
import pandas as pd

import windscen

plt.rcParams["date.converter"] = "concise"
workspace = windscen.open_workspace(".")
cuts = windscen.curtailment(workspace, start="2024-06", end="2025-05")
cuts = cuts.isel(site=cuts.in_fleet.to_numpy() == 1)  # so that no plant counts again within its conjunto
print((100 * cuts.share_lost).to_pandas().map("{:.1f}% of the available energy".format).to_string())

reasons = {"ENE": "Surplus energy (ENE)", "CNF": "Reliability (CNF)", "REL": "Grid outage (REL)"}
lost_gwh = cuts.lost_mwh.sum("site").to_pandas()[list(reasons)].rename(columns=reasons) / 1000
lost_gwh.index = lost_gwh.index.strftime("%b\n%Y")

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
lost_gwh.plot.bar(stacked=True, rot=0, ax=axes)
axes.set(title="Energy lost by five farms (synthetic data)", xlabel="", ylabel="GWh")
axes.set_ylim(0, 1.1 * lost_gwh.sum(axis=1).max())
axes.legend(title=None)
plt.show()

# %%
# Find the hours
# --------------
# The run also holds the available and the lost power of every hour. In the demo, cuts for surplus energy come around
# midday, when solar power peaks, and most of all on Sundays, when demand is low.

fleet = cuts[["available_mw", "lost_mw"]].sum("site").to_pandas()
fleet.index -= pd.Timedelta(hours=3)  # from UTC to Brasília time
totals = fleet.groupby([fleet.index.day_of_week, fleet.index.hour]).sum()
share = (100 * totals.lost_mw / totals.available_mw).unstack()

figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
image = axes.imshow(share, aspect="auto", cmap="OrRd", vmin=0)
axes.set_yticks(range(7), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
axes.set(title="Share of the available energy lost (synthetic data)", xlabel="Hour, Brasília time")
figure.colorbar(image, label="%")
plt.show()

# %%
# Look at the worst week
# ----------------------

worst_day = fleet.lost_mw.resample("D").sum().rolling(7).sum().idxmax()
week = fleet[worst_day - pd.Timedelta(days=6) : worst_day + pd.Timedelta(days=1)]

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.stackplot(week.index, week.available_mw - week.lost_mw, week.lost_mw, labels=["Generated", "Lost"])
axes.set(title="The week of greatest loss (synthetic data)", ylabel="MW")
axes.margins(x=0)
figure.legend(loc="outside lower center", ncols=2)
plt.show()

# %%
# :doc:`/start/curtailment` does the same from the command line, and for real farms.
