"""Small files that would unpack to gigabytes are refused by their headers."""

import io
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests import samples
from tests.support import read_text, rows_of
from windscen import WindscenError
from windscen.readers import formats, limits


def parquet(folder):
    rows = 1_000_000
    table = pa.table({"time": np.zeros(rows, "M8[ms]"), "wind_speed": np.full(rows, 5, "f4")})
    with pyarrow.parquet.ParquetWriter(folder / "made", table.schema, compression="zstd") as file:
        for _ in range(17):
            file.write_table(table)
    return (folder / "made").read_bytes()


def netcdf(folder):
    with netCDF4.Dataset(folder / "made", "w") as dataset:
        for name, size in (("time", 10**9), ("lat", 1), ("lon", 1)):
            dataset.createDimension(name, size)
            dataset.createVariable(name, "f8", (name,), zlib=True)
        dataset.createVariable("ws100", "f4", ("time", "lat", "lon"), zlib=True)
    return (folder / "made").read_bytes()


def workbook(_folder):
    """One text of a megabyte, in a thousand cells."""
    pd.DataFrame({"site": ["A"]}).to_excel(content := io.BytesIO(), index=False)
    with zipfile.ZipFile(content) as saved:
        members = {name: saved.read(name) for name in saved.namelist()}
    rows = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, 1001))
    members["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    members["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 10**6}</t></si></sst>"
    return samples.zipped(members)


def zipped_netcdf(folder):
    return samples.zipped({"a.nc": netcdf(folder)})


@pytest.mark.parametrize("make", [parquet, netcdf, workbook, zipped_netcdf])
def test_a_small_file_that_unpacks_past_the_limit(tmp_path, make):
    content = make(tmp_path)
    assert len(content) < 2_000_000
    with pytest.raises(WindscenError, match=r"unpacks to more than .*limits\.unpacked_mb"):
        read_text(tmp_path, content, site="A")


def test_an_archived_file_may_be_as_well_packed_as_it_likes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_RATIO_FROM_BYTES", 0)
    monkeypatch.setattr(limits, "_MAX_RATIO", 1)
    content = samples.zipped({"a.csv": "site\nA\n" + "\n" * 10_000})
    with pytest.raises(WindscenError, match="times its own size"):
        read_text(tmp_path, content, "sites")
    assert list(rows_of(read_text(tmp_path, content, "sites", replaying=True)).site) == ["A"]


def test_a_long_text_that_every_parquet_row_repeats_is_held_once(tmp_path):
    names = pa.DictionaryArray.from_arrays(np.zeros(50_000, "i1"), ["x" * 10**6])
    table = pa.table(
        {"site": names, "time": np.arange(50_000).astype("M8[h]").astype("M8[s]"), "power_mw": np.ones(50_000)}
    )
    pyarrow.parquet.write_table(table, content := io.BytesIO(), store_schema=False)  # so that it reads as plain text
    assert len(rows_of(read_text(tmp_path, content.getvalue(), "observations", site="A"))) == 50_000


def test_running_out_of_memory_is_a_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "read_unchecked", lambda *_: np.empty(1 << 60, "i1"))
    with pytest.raises(WindscenError, match="more memory than this machine has"):
        read_text(tmp_path, "site\nA\n")
