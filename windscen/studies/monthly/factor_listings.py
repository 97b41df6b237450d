"""What the report says of a fitted factor model."""

import xarray as xr

from windscen.studies.monthly.method import Listing


def _factors(run: xr.Dataset) -> Listing:
    factors = [run.sel(factor=number) for number in run["factor"].to_numpy()]
    rows = [
        [
            str(factor["factor"].item()),
            factor["factor_anchor"].item(),
            f"{factor['factor_shock_deviation'].item():.3f}",
            *(f"{coefficient:.2f}" for coefficient in factor["factor_autoregression"].to_numpy()),
        ]
        for factor in factors
    ]
    lags = [f"Autoregression, lag {lag}" for lag in run["lag"].to_numpy()]
    caption = "Posterior means. A factor is its anchor's wind, less the seasons, the earlier factors and some noise."
    header = ["Factor", "Anchor", "Deviation of its shocks (m/s)", *lags]
    return Listing(title="Factors", header=header, rows=rows, caption=caption)


def _loadings(run: xr.Dataset) -> Listing:
    columns = (run[name].to_numpy() for name in ("site", "loading", "loading_deviation", "noise_deviation"))
    rows = [
        [
            str(site),
            *(f"{mean:.2f} ± {spread:.2f}" for mean, spread in zip(means, spreads, strict=True)),
            f"{noise:.3f}",
        ]
        for site, means, spreads, noise in zip(*columns, strict=True)
    ]
    caption = (
        "The wind that a site gains for 1 m/s of each factor, as posterior mean ± deviation. "
        "An anchor's loadings are fixed at one on its own factor, and at zero on later ones."
    )
    header = ["Site", *(f"Factor {number}" for number in run["factor"].to_numpy()), "Its own noise (m/s)"]
    return Listing(title="Loadings", header=header, rows=rows, caption=caption)


def _convergence(run: xr.Dataset) -> Listing:
    sites = run[["r_hat", "effective_size"]].to_dataframe().sort_values("effective_size")
    rows = [[str(site.Index), f"{site.r_hat:.3f}", f"{site.effective_size:,.0f}"] for site in sites.itertuples()]
    caption = "The worst of each site's predictive means for twelve months and its predictive deviation; worst first."
    if "iterations_run" in run.attrs:
        caption += f" Each chain ran {run.attrs['iterations_run']:,} iterations, from near the highest mode found."
    return Listing(title="Convergence", header=["Site", "R-hat", "Effective sample size"], rows=rows, caption=caption)


def listings(run: xr.Dataset) -> list[Listing]:
    if "loading" not in run:  # the first release did not keep the fit
        return [_convergence(run)]
    return [_factors(run), _loadings(run), _convergence(run)]
