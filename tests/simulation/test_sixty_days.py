"""Two months of an operator's life end as they would have if nothing had gone wrong."""

import os
import sys

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.flows.conftest import prefect  # noqa: F401
from tests.servers import serving
from tests.simulation.control_room import ControlRoom
from tests.simulation.deliveries import CODES
from tests.simulation.mishaps import MISHAPS, ordinary_day
from windscen import clock

DAYS, QUIET_START = 60, 3
SEED = int(os.environ.get("WINDSCEN_SIMULATION_SEED", 0))
STUDY = "[scenarios]\ncount = 20\n[short]\nhorizon_h = 48\n"
UPKEEP = "[daily]\nsettle_s = 0\n[retention]\ndays = { short = 10 }\n[monitor]\nobservation_max_age_days = 3\n"


def calendar(rng):
    """Every mishap comes twice, in a seeded order."""
    later = [*MISHAPS, *MISHAPS] + [ordinary_day] * (DAYS - QUIET_START - 2 * len(MISHAPS))
    return [ordinary_day] * QUIET_START + list(rng.permutation(later))


@pytest.fixture
def room(prefect, configured, request, tmp_path, monkeypatch):  # noqa: F811
    quiet = {"PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore"}  # here, other commands share the flows' process
    for name, value in (prefect.environment | quiet).items():
        monkeypatch.setenv(name, value)
    with serving(lambda message: room.receive_notification(message)) as channel:
        workspace = configured(f'{STUDY}{UPKEEP}[notify]\nurls = ["{channel.url}"]\n')
        room = ControlRoom(workspace, request.getfixturevalue("cli"), np.random.default_rng(SEED), tmp_path / "desk")
        real_clock = clock.utc_now
        for module in list(sys.modules.values()):
            if vars(module).get("utc_now") is real_clock:
                monkeypatch.setattr(module, "utc_now", lambda: room.now.as_unit("s"))
        windscen.ingest(workspace, "sites", support.sites(*CODES))
        windscen.ingest(workspace, "curves", support.table_curves(*CODES))
        yield room


def assert_same_tables(workspace, clean):
    for kind in ("sites", "curves", "forecasts", "observations"):
        pd.testing.assert_frame_equal(windscen.dump(workspace, kind), windscen.dump(clean, kind), obj=kind)


@pytest.mark.long
def test_sixty_days_of_mishaps_end_like_a_clean_replay(room, tmp_path):
    for day, live in enumerate(calendar(room.rng)):
        room.start_day(day)
        try:
            live(room)
            room.end_day()
        except AssertionError as failure:
            failure.add_note(f"on day {day}, {live.__name__}, with seed {SEED}")
            raise

    (tmp_path / "clean").mkdir()
    (tmp_path / "clean/windscen.toml").write_text(STUDY)
    clean = windscen.init(tmp_path / "clean")
    for kind, rows in room.truth.tables(DAYS).items():
        windscen.ingest(clean, kind, rows)
    assert_same_tables(room.workspace, clean)
    latest, replayed = windscen.open_run(room.workspace, "latest"), windscen.scenarios_short(clean)
    assert latest[["wind_speed", "power_mw"]].equals(replayed[["wind_speed", "power_mw"]])

    assert windscen.check(room.workspace) == []
    room.do("rebuild", "--force")
    assert_same_tables(room.workspace, clean)
