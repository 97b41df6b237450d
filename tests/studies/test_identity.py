"""A run's identity follows what affects its numbers, and nothing else."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from windscen.inputs.fleet import Site, Unit
from windscen.methods import Method
from windscen.studies.identity import Identity, fingerprint
from windscen.studies.short import daily
from windscen.studies.short.methods import auto, paper

UNIT = Unit("A", (Site("A", hub_height_m=100.0, submarket="NE", increments=((0, 30.0),)),))


def test_the_encoding_is_pinned():
    """If this fails, every stored run would be drawn again after an upgrade."""
    settings = {"issue": pd.Timestamp("2021-02-08 03:00"), "n": 5, "risk": 0.05, "to": np.nan}
    identity = Identity("short", Method(name="paper", revision=1, about=""), settings, {"units": [UNIT]})
    assert identity.of_numbers == "62dc1c1255068878315bb9e90d3f8493"


def test_equal_values_are_equal_whatever_their_type():
    assert fingerprint({"a": np.int64(1), "b": np.float32(0.5), "c": (2.0,)}) == fingerprint(
        {"c": [2], "b": 0.5, "a": 1, "unset": None}
    )
    assert len({fingerprint(value) for value in (1, "1", True, [1], 1.5)}) == 5


def test_a_value_with_no_encoding_is_refused():
    with pytest.raises(TypeError, match="object"):
        fingerprint(object())


def test_a_numpy_seed_and_a_new_display_name_give_the_same_run(loaded):
    first = windscen.scenarios_short(loaded, n=np.int32(5), seed=np.int64(1), horizon=np.int64(12))
    windscen.ingest(loaded, "sites", support.sites("A", "B", name=["Alegria", "Brotas"]))
    assert windscen.scenarios_short(loaded, n=5, seed=1, horizon=12).attrs["name"] == first.attrs["name"]
    windscen.ingest(loaded, "sites", support.sites("A", "B", capacity_mw=90))
    assert windscen.scenarios_short(loaded, n=5, seed=1, horizon=12).attrs["name"] != first.attrs["name"]


def test_a_revised_method_gives_a_new_run_but_the_daily_flow_keeps_its_own(loaded, monkeypatch):
    issue = support.ISSUE.tz_localize(None)
    handed_out, _ = daily.generate(loaded, issue, None, None)
    revised = replace(paper.METHOD, revision=paper.METHOD.revision + 1)
    others = [method for method in auto.METHOD.builds_on if method.name != revised.name]
    monkeypatch.setattr(auto, "METHOD", replace(auto.METHOD, builds_on=(*others, revised)))
    again, is_new = daily.generate(loaded, issue, None, None)
    assert (again.attrs["name"], is_new) == (handed_out.attrs["name"], False)
    assert windscen.scenarios_short(loaded).attrs["name"] != handed_out.attrs["name"]
