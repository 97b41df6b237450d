"""
A farm's P90 from two years of measurements
===========================================

The *P90* is the yearly production that a farm should exceed in nine years out of ten. Two years of measured wind are
too few to show it. This example extends them to twenty years, and takes the P90 of those. The data are synthetic.
"""

# %%
# Extend the record
# -----------------
# ``extend`` learns how the wind at the farm's mast follows the *reanalysis*, a weather model's reconstruction of the
# past. It then estimates the mast's wind for every hour that the reanalysis covers.

import matplotlib.pyplot as plt

import windscen

workspace = windscen.open_workspace(".")
history = windscen.extend(workspace, sites="MOSSORO")
hours = history[["wind_speed", "observed_wind_speed"]].sel(site="MOSSORO").reset_coords(drop=True).to_pandas()
months = hours.resample("MS").mean().iloc[:-1]  # the last month is not whole

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(months.wind_speed, lw=1, label="Estimated")
axes.plot(months.observed_wind_speed, "o", ms=3, label="Measured")
axes.set(title="Monthly wind at MOSSORO (synthetic data)", ylabel="m/s")
figure.legend(loc="outside lower center", ncols=2)
plt.show()

# %%
# Turn it into production
# -----------------------
# ``guarantee`` puts that wind through the farm's power curve, and averages each year. Production is in *average MW*,
# which is a year's energy divided by its hours. The *P50* is the level that half of the years exceed.
#
# There are two P90s. The plain one takes the twenty years as they are. The lower one also allows for errors in the
# measurements, the extension and the power curve, and for twenty years being only a sample.

farm = windscen.guarantee(workspace, history, teif=0.02, ip=0.01).sel(site="MOSSORO").compute()
years = farm.annual_mw.dropna("year")
levels = {"P50": farm.p50_mw, "P90": farm.p90_mw, "P90 with all uncertainty": farm.p90_uncertain_mw}

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(years.year, years, "o", color="0.2", label="Each year")
for number, (label, level) in enumerate(levels.items()):
    axes.axhline(level, color=f"C{number}", label=f"{label}: {level:.1f}")
axes.set(title="Yearly production of MOSSORO (synthetic data)", ylabel="Average MW", xticks=years.year[::2])
figure.legend(loc="outside lower center", ncols=4)
plt.show()

# %%
# The *physical guarantee* (*garantia física*) is the energy that the farm may sell by contract. It is the P90 less the
# forced outages (``teif``, here 2% of the time) and the planned ones (``ip``, 1%).

print(f"Physical guarantee: {farm.guarantee_mw:.1f} average MW")

# %%
# See where the uncertainty comes from
# ------------------------------------
# The variation from year to year cannot be removed. The other parts shrink with better data.

shares = 100 * farm.uncertainty_share.to_pandas().sort_values()
figure, axes = plt.subplots(figsize=(8, 2.8), layout="constrained")
axes.bar_label(axes.barh(shares.index, shares), fmt="%.0f%%", padding=3)
axes.set(title="Sources of uncertainty (synthetic data)", xlabel="Share of the variance (%)")
axes.margins(x=0.1)
plt.show()

# %%
# :doc:`/start/p90` does the same from the command line, and with your own files.
