from dataclasses import dataclass

import numpy as np
import pytest

from windscen.store.backend.chunks import DamagedStore
from windscen.store.backend.location import Location
from windscen.store.runs.set_aside import set_aside


@dataclass(frozen=True)
class Model:
    name: str
    parts: dict


def test_a_model_comes_back_with_its_arrays_in_their_places_types_and_order(tmp_path):
    wide, counts = np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3)), np.arange(4)
    model = Model("outer", {"wide": wide, "inner": Model("inner", {"none": np.zeros((0, 3)), "counts": counts})})
    back = set_aside(model, Location(str(tmp_path / "file"))).fetch()
    inner = back.parts["inner"]
    assert (back.name, inner.name, inner.parts["none"].shape) == ("outer", "inner", (0, 3))
    np.testing.assert_array_equal(back.parts["wide"], wide, strict=True)
    np.testing.assert_array_equal(inner.parts["counts"], counts, strict=True)
    assert back.parts["wide"].flags.f_contiguous
    assert model.parts["wide"] is wide


def test_a_damaged_file_is_refused(tmp_path):
    waiting = set_aside(Model("one", {"values": np.arange(100)}), Location(str(file := tmp_path / "file")))
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(DamagedStore):
        waiting.fetch()
