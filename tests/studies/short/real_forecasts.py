"""Public forecasts with their observations, as workspaces: `python -m tests.studies.real_forecasts NAME DIR`."""

import sys

import pandas as pd

import windscen
from tests import support

KMH = 1 / 3.6


def berlin(workspace):
    """The first five members of ICON-EU-EPS at 10 m, and Tempelhof's wind at 12 UTC."""
    wide = pd.read_csv(support.real("berlin_ensemble/icon_eu_eps_wind10m_kmh.csv.gz")).iloc[:, :7]
    rows = wide.melt(["issue_utc", "lead_h"], var_name="member", value_name="kmh").dropna()
    issue = pd.to_datetime(rows.issue_utc, utc=True)
    forecasts = rows[["member"]].assign(
        site="berlin", issue_time=issue, time=issue + pd.to_timedelta(rows.lead_h, "h"), wind_speed=rows.kmh * KMH
    )
    seen = pd.read_csv(support.real("berlin_ensemble/obs_tempelhof_12utc_kmh.csv"))
    speed = pd.Series(seen.value.to_numpy() * KMH, pd.to_datetime(seen.time, utc=True) + pd.Timedelta("12h"))
    # On an hourly axis, or a reading a day would be taken for the day's mean.
    hourly = speed.asfreq("h").rename("wind_speed").reset_index().assign(site="berlin")
    windscen.ingest(workspace, "forecasts", forecasts)
    windscen.ingest(workspace, "observations", hourly)
    return workspace


def gefcom(workspace):
    """GEFCom2012's farms as 100 MW each, with the 00 UTC forecasts, to the end of 2010."""
    power = pd.read_csv(support.real("gefcom2012/power.csv.gz"))
    power.index = pd.to_datetime(power.pop("date").astype(str), format="%Y%m%d%H", utc=True).rename("time")
    seen = (100 * power[:"2010"]).reset_index().melt("time", var_name="site", value_name="power_mw")
    rows = pd.concat(
        pd.read_csv(support.real(f"gefcom2012/windforecasts_wf{site[2:]}.csv.gz")).assign(site=site) for site in power
    )
    rows = rows[(rows.date % 100 == 0) & (rows.date < 2010122900)].reset_index()
    issue = pd.to_datetime(rows.date.astype(str), format="%Y%m%d%H", utc=True)
    forecasts = rows[["site"]].assign(
        member="nwp", issue_time=issue, time=issue + pd.to_timedelta(rows.hors, "h"), wind_speed=rows.ws
    )
    windscen.ingest(workspace, "sites", pd.DataFrame({"site": list(power), "capacity_mw": 100}))
    windscen.ingest(workspace, "forecasts", forecasts)
    windscen.ingest(workspace, "observations", seen)
    return workspace


def brazilian(workspace, folder):
    """One of the sets that come in windscen's own layout: umburanas, ons_subsystems or enacel."""
    for kind, name in (
        ("sites", "sites.csv"),
        ("observations", "observations.parquet"),
        ("forecasts", "forecasts.parquet"),
    ):
        windscen.ingest(workspace, kind, support.real(f"{folder}/{name}"))
    return workspace


def gefcom2014(workspace):
    """The contest's ten farms as 100 MW each, with ECMWF's wind at 10 and 100 m."""
    rows = pd.read_parquet(support.real("gefcom2014/wind.parquet"))
    rows["time"] = rows.time.dt.tz_localize("UTC")
    keys = rows[["site", "time"]].assign(issue_time=(rows.time - pd.Timedelta("1h")).dt.floor("D"), member="ecmwf")
    windscen.ingest(
        workspace, "sites", pd.DataFrame({"site": rows.site.unique(), "capacity_mw": 100, "hub_height_m": 100})
    )
    windscen.ingest(workspace, "forecasts", keys.join(rows[["u10", "v10", "u100", "v100"]]))
    windscen.ingest(workspace, "observations", rows[["site", "time"]].assign(power_mw=100 * rows.power).dropna())
    return workspace


if __name__ == "__main__":
    name, made = sys.argv[1], windscen.init(sys.argv[2])
    if loader := {"berlin": berlin, "gefcom": gefcom, "gefcom2014": gefcom2014}.get(name):
        loader(made)
    else:
        brazilian(made, name)
