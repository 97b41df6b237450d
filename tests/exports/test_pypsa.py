"""PyPSA runs in a process of its own, as importing it changes xarray and logging."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.exports.deck_samples import CODES

LOAD_MW, GAS_COST = 60, 100
SOLVE = f"""
import json, pathlib, sys
import pypsa

pypsa.options.general.allow_network_requests = False
for folder in map(pathlib.Path, sys.argv[1:]):
    network = pypsa.Network(folder)
    wind = network.generators_t.p_max_pu * network.generators.p_nom
    found = dict(wind=wind.to_dict("list"), bus=network.generators.bus.to_dict(), first=str(network.snapshots[0]))
    found |= network.snapshot_weightings.to_dict("list")
    for bus in network.buses.index:
        network.add("Load", bus, bus=bus, p_set={LOAD_MW})
        network.add("Generator", "gas " + bus, bus=bus, p_nom={LOAD_MW}, marginal_cost={GAS_COST})
    assert network.optimize(solver_name="highs") == ("ok", "optimal")
    folder.with_suffix(".json").write_text(json.dumps(found | dict(cost=network.objective)))
"""
ODD = ("007", "NA", "=A1")


@pytest.fixture(scope="module")
def solved(made, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pypsa")
    windscen.reduce(made, "years", name="joint", partition="0,0.25,1", joint=True)
    windscen.export(made, "pypsa", "joint", folder / "joint")
    windscen.export(made, "pypsa", "days", folder / "days", scenario=3)
    odd = windscen.from_tables(curves=support.table_curves(*ODD), forecasts=support.forecasts(*ODD))
    windscen.export(odd, "pypsa", windscen.scenarios_short(odd, n=2), folder / "odd")
    done = subprocess.run([sys.executable, "-c", SOLVE, *folder.iterdir()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}


def test_a_scenario_is_dispatched_at_the_cost_worked_out_by_hand(made, solved):
    power, network = windscen.open_run(made, "days").power_mw[:, 3].to_numpy(), solved["days"]
    assert network["bus"] == dict(zip(CODES, ("NE", "S"), strict=True)) and network["first"] == "2021-02-04 04:00:00"
    assert np.allclose([network["wind"][code] for code in CODES], power, atol=1e-3)
    assert network["cost"] == pytest.approx(0.5 * GAS_COST * (LOAD_MW - power).clip(0).sum(), rel=1e-4)


def test_typical_days_are_weighted_to_a_year(made, solved):
    run, network = windscen.open_run(made, "joint"), solved["joint"]
    assert sum(network["objective"]) == sum(network["generators"]) == 8760 and set(network["stores"]) == {1}
    gas = ((LOAD_MW - run.power_profile_mw).clip(0) * run.probability).sum(["site", "point", "hour"])
    assert network["cost"] == pytest.approx(GAS_COST * gas.to_numpy() @ [90, 91, 92, 92], rel=1e-4)


def test_sites_with_odd_codes_and_no_capacity_keep_their_series(solved):
    assert set(solved["odd"]["wind"]) == set(solved["odd"]["bus"]) == {f"site {code}" for code in ODD}
    assert all(0 < min(series) < max(series) <= 100.01 for series in solved["odd"]["wind"].values())


def test_a_fleet_reduction_is_written_with_its_own_weights(made, tmp_path, caplog):
    run = windscen.reduce(made, "years", method="fleet", points=4)
    windscen.export(made, "pypsa", run, tmp_path)
    weights = pd.read_csv(tmp_path / "snapshots.csv").generators
    energy = 100 * weights @ pd.read_csv(tmp_path / "generators-p_max_pu.csv")[CODES[1]]
    days = (run.power_profile_mw * run.probability).sel(site=CODES[1]).sum(["point", "hour"])
    assert energy == pytest.approx(days.to_numpy() @ [90, 91, 92, 92], rel=1e-4)
    assert weights.sum() == pytest.approx(8760) and "did not happen together" not in caplog.text


def test_days_that_differ_by_site_are_warned_of(made, tmp_path, caplog):
    windscen.export(made, "pypsa", windscen.reduce(made, "years", points=2, joint=True), tmp_path / "joint")
    assert "did not happen together" not in caplog.text
    windscen.export(made, "pypsa", windscen.reduce(made, "years", points=2), tmp_path / "apart")
    assert "did not happen together" in caplog.text


@pytest.mark.parametrize(("run", "hours"), [("years", 8760), ("months", 24 * (214 + 365))])
def test_snapshots_weigh_their_length(made, tmp_path, run, hours):
    windscen.export(made, "pypsa", run, tmp_path)
    assert pd.read_csv(tmp_path / "snapshots.csv").objective.sum() == hours
