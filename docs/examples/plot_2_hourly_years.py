"""
Synthetic years, and a few days to stand for them
=================================================

Expansion planning asks how a power system fares in many possible years, and history holds only a few. This example
draws 100 synthetic years, hour by hour, and checks them against the history. It then reduces them to 32 typical days,
which is few enough for an optimisation model. The data are synthetic.
"""

# %%
# Draw the years
# --------------
# The model is fitted on the *reanalysis*, a weather model's hourly reconstruction of the past wind. The run keeps the
# years that it was fitted on as ``history_power_mw``. The last of them is not whole, and its missing hours are dropped.

import matplotlib.pyplot as plt
import numpy as np

import windscen

workspace = windscen.open_workspace(".")
years = windscen.scenarios_hourly(workspace, n=100)
synthetic = years.power_mw.sum("site").transpose("scenario", "time").to_numpy()
history = years.history_power_mw.sum("site", skipna=False).to_series().dropna()
print(f"{len(synthetic)} synthetic years have a mean of {synthetic.mean():.0f} MW")
print(f"The history has a mean of {history.mean():.0f} MW")

# %%
# Look at one year
# ----------------
# A year has 8,760 hours, counted from local midnight of 1 January, so it folds into 365 days of 24 hours. The windy
# season, the windy evenings and the calm spells of a few days all show.

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
image = axes.imshow(synthetic[0].reshape(365, 24).T, aspect="auto", origin="lower", extent=(1, 366, 0, 24), vmin=0)
axes.set(title="One year of five farms (synthetic data)", xlabel="Day of the year", ylabel="Local hour")
axes.set_yticks(range(0, 25, 6))
figure.colorbar(image, label="MW")
plt.show()

# %%
# Reduce them to typical days
# ---------------------------
# ``reduce`` picks eight days for each quarter, and gives each a probability. The ``fleet`` method picks the same days
# for every farm, so their powers can be added up. It warns that 100 years are too few to study rare events; a real
# study would draw the default of 2,000.

days = windscen.reduce(workspace, years, method="fleet", points=8)
profiles = days.power_profile_mw.sum("site").transpose("quarter", "point", "hour").to_numpy()
probability = days.probability.isel(site=0).transpose("quarter", "point").to_numpy()

figure, panels = plt.subplots(1, 4, figsize=(8, 3.2), sharey=True, layout="constrained")
for quarter, axes in enumerate(panels):
    for profile, weight in zip(profiles[quarter], probability[quarter], strict=True):
        axes.plot(profile, color="C0", lw=0.3 + 10 * weight, alpha=0.8)
    axes.set(title=f"Quarter {quarter + 1}", xlabel="Local hour", xticks=range(0, 24, 6))
panels[0].set(ylabel="MW", ylim=0)
figure.suptitle("Typical days; thicker lines are more likely (synthetic data)")
plt.show()

# %%
# Check what was kept
# -------------------
# A *duration curve* shows for what share of the time each level of power is exceeded. The three curves should lie
# close together.

exceeded = np.linspace(0, 1, 201)
hour_weights = np.broadcast_to(probability[..., None], profiles.shape)
typical = np.quantile(profiles, 1 - exceeded, weights=hour_weights, method="inverted_cdf")

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(100 * exceeded, np.quantile(history, 1 - exceeded), color="0.75", lw=5, label="History")
axes.plot(100 * exceeded, np.quantile(synthetic, 1 - exceeded), label="100 synthetic years")
axes.plot(100 * exceeded, typical, ls="--", label="32 typical days")
axes.set(title="Duration curves (synthetic data)", xlabel="Share of the time (%)", ylabel="MW exceeded", ylim=0)
axes.legend()
plt.show()

# %%
# :doc:`/guide/hourly-years` has the options, and the ways to export the result.
