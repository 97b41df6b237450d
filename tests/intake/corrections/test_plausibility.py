import numpy as np
import pytest

import windscen
from tests import support

POWER, WIND = 35 + 10 * np.sin(np.arange(96)), 8 + np.sin(np.arange(96))


@pytest.mark.parametrize(
    ("column", "old", "new", "is_held"),
    [
        ("power_mw", POWER, POWER / 1000, True),
        ("power_mw", POWER, POWER[:1] / 1000, True),
        ("power_mw", POWER, np.append(POWER[:84], POWER[84:] / 1000), True),
        ("power_mw", POWER, POWER * 0, True),
        ("wind_speed", WIND / 2, WIND * 1.8, True),
        ("power_mw", POWER, POWER * 0.6, False),
        ("power_mw", POWER, np.append(POWER[:90], [0] * 6), False),
        ("power_mw", POWER / 1000, POWER, False),
        ("power_mw", POWER * 0, POWER, False),
        ("wind_speed", WIND, WIND * 1.3, False),
    ],
)
def test_only_implausible_revisions_are_held_back(desk, column, old, new, is_held):
    desk.deliver("observations/old.csv", desk.hourly(old, column=column, site="A"))
    before = desk.tables()
    result = desk.deliver("observations/new.csv", desk.hourly(new, column=column, site="A"))
    assert bool(result.rejected) == (desk.tables() == before) == is_held


def test_the_reason_names_the_site_and_its_remedy_works(desk):
    desk.deliver("good.csv", desk.hourly(POWER, site="A"))
    desk.deliver("replace/small.csv", desk.hourly(POWER / 1000, site="A"))
    reason = (desk.workspace.path / "rejected/small.csv.reason.txt").read_text()
    assert "A's power_mw from a mean of 35" in reason and "windscen ingest observations rejected/small.csv" in reason
    desk.assert_replays()
    windscen.ingest(desk.workspace, "observations", desk.workspace.path / "rejected/small.csv")
    assert desk.dump("observations").power_mw.max() < 0.05


def test_a_capacity_in_the_wrong_unit_is_held_back(desk):
    assert "capacity_mw" in desk.deliver("sites.csv", support.sites("A", capacity_mw=0.1)).rejected["sites.csv"]
