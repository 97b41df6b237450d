"""
Months of wind together with a river's flow
===========================================

Most of Brazil's power comes from rivers, so it matters whether dry months tend to be windy. This example draws three
years of monthly wind together with the *inflow* to a hydro plant, which is the river's natural flow there. The data
are synthetic.
"""

# %%
# Draw the months
# ---------------
# The planning models number their series of inflow, and call each a *post* (*posto*). The demo has one, post 169. The
# scenarios start in the month after the history ends.

import matplotlib.pyplot as plt

import windscen

workspace = windscen.open_workspace(".")
run = windscen.scenarios_monthly(workspace, months=36, inflows=[169], n=1000)
wind, past_wind = run.wind_speed.sel(site="CHAPEU").compute(), run.history_wind_speed.sel(site="CHAPEU").compute()
flow, past_flow = run.flow_m3s.sel(post=169).compute(), run.history_flow_m3s.sel(post=169).compute()

figure, panels = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
for axes, drawn, past in zip(panels, [wind, flow], [past_wind, past_flow], strict=True):
    low, median, high = drawn.quantile([0.05, 0.5, 0.95], "scenario")
    axes.plot(past.month[-48:], past[-48:], color="0.2", label="History")
    axes.plot(drawn.time, median, label="Median of the scenarios")
    axes.fill_between(drawn.time, low, high, alpha=0.25, lw=0, label="90% of the scenarios")
panels[0].set(title="Wind and inflow by month (synthetic data)", ylabel="Wind at CHAPEU (m/s)")
panels[1].set(ylabel="Inflow at post 169 (m³/s)", ylim=0)
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
plt.show()

# %%
# Are dry months windy?
# ---------------------
# The dry season is plainly the windy one. A harder question is whether a month that is drier *than usual* is also
# windier than usual. To answer it, take from each month the mean of its calendar month, and divide by that month's
# standard deviation. The scenarios should show about the same link as the history.


def departures(values, dates):
    """Each value's distance from its calendar month's mean, in standard deviations."""
    by_month = values.rename({dates: "date"}).groupby("date.month")
    return by_month.map(lambda month: (month - month.mean()) / month.std()).to_series()


drawn_x, drawn_y = departures(flow, "time"), departures(wind, "time")
past_x, past_y = departures(past_flow, "month"), departures(past_wind, "month")

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.scatter(drawn_x.iloc[:3600], drawn_y.iloc[:3600], s=6, alpha=0.3, lw=0, label="100 of the scenarios")
axes.scatter(past_x, past_y, s=12, color="0.2", label="History")
axes.set(title="Departures from the usual, in standard deviations (synthetic data)", xlabel="Inflow", ylabel="Wind")
axes.legend()
plt.show()

print(f"Correlation in the history: {past_x.corr(past_y):.2f}")
print(f"Correlation in the scenarios: {drawn_x.corr(drawn_y):.2f}")

# %%
# :doc:`/start/newave` takes monthly scenarios to NEWAVE, and :doc:`/guide/monthly` has the options.
