"""
Learning a farm's power from its meter
======================================

A manufacturer's power curve, applied to the wind of a weather model, can miss a real farm's energy by tens of percent.
Where a farm has a record of generation, ``fit_power`` learns the link between the two instead. This example fits it on
the record up to 2024, and tests it on 2025. The data are synthetic.
"""

# %%
# Fit, keeping some data for a test
# ---------------------------------
# ``test_from`` keeps the later generation out of the fit, so that the errors are those of data that the model has not
# seen. The errors are of the *capacity factor*, which is power as a share of the installed capacity. In the demo, the
# farm's own curve is nearly the one that made the data, so there is little to gain on it. :doc:`/methods/power` has the
# figures for real farms.

import matplotlib.pyplot as plt

import windscen

plt.rcParams["date.converter"] = "concise"
workspace = windscen.open_workspace(".")
run = windscen.fit_power(workspace, sites="CHAPEU", test_from="2025-01-01")
farm = run.sel(site="CHAPEU")
print(farm[["energy_error", "hourly_rmse"]].reset_coords(drop=True).to_pandas().round(3))

# %%
# Compare it with the meter
# -------------------------
# The run estimates every hour of the *reanalysis*, the weather model's reconstruction of the past wind. It estimates
# the power that was *available*, so the meter falls below it whenever the farm was ordered to hold back.

names = ["wind_speed", "capacity_factor", "observed_capacity_factor"]
hours = farm[names].sel(time=slice("2025-01-01", None)).reset_coords(drop=True).to_pandas()
days = hours.loc["2025-07-01":"2025-07-10"]

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(days.observed_capacity_factor, color="0.2", lw=1, label="Metered")
axes.plot(days.capacity_factor, color="C1", label="Learnt")
axes.set(title="Ten days of the test, at CHAPEU (synthetic data)", ylabel="Capacity factor", ylim=(0, 1))
figure.legend(loc="outside lower center", ncols=2)
plt.show()

# %%
# See the curve that was learnt
# -----------------------------
# The metered hours scatter widely, because the reanalysis misses the local weather. The learnt values run through the
# middle of them. They form a band rather than a line, because the model also uses the hour and the season.

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.scatter(hours.wind_speed, hours.observed_capacity_factor, s=4, lw=0, color="0.6", label="Metered")
axes.scatter(hours.wind_speed, hours.capacity_factor, s=4, lw=0, color="C1", label="Learnt")
axes.set(title="Hours of 2025 at CHAPEU (synthetic data)", xlabel="Reanalysis wind (m/s)", ylabel="Capacity factor")
axes.legend(markerscale=3)
plt.show()

# %%
# Keep it, or remove it
# ---------------------
# From now on, studies in this workspace would take CHAPEU's power from this run, as it is the newest. For real work,
# fit again without ``test_from``, so that all the record counts. Here the run is removed, so that the manual's other
# examples go on using the demo's own fit.

print("Removed", *windscen.prune(workspace, run.attrs["name"]))

# %%
# :doc:`/guide/power` has the options.
