import sys

import pytest

import windscen
from tests import support
from windscen.intake.inbox import process_inbox


@pytest.fixture
def workspace(configured):
    return configured("[daily]\nsettle_s = 0")


def test_good_files_are_archived_untouched_and_bad_ones_explained(workspace):
    inbox = workspace.path / "inbox"
    (inbox / "reanalysis").mkdir()
    support.reanalysis("A", days=2).drop(columns="site").to_csv(inbox / "reanalysis/A.csv", index=False)
    support.reanalysis("A", days=2).to_csv(inbox / "unclear.csv", index=False)
    support.sites("A").to_csv(inbox / "z.csv", index=False)
    original = (inbox / "z.csv").read_bytes()
    result = process_inbox(workspace)
    assert [receipt.name for receipt in result.receipts] == ["z.csv", "reanalysis/A.csv"]
    assert next((workspace.path / "archive").rglob("*z.csv")).read_bytes() == original
    assert "inbox/KIND" in (workspace.path / "rejected/unclear.csv.reason.txt").read_text()
    assert not support.files_under(inbox)
    assert len(windscen.dump(workspace, "reanalysis")) == 48


def test_two_bad_files_of_one_name_are_both_kept(workspace):
    for content in (b"PK\x03\x04 one", b"PK\x03\x04 two"):
        (workspace.path / "inbox/deck.zip").write_bytes(content)
        process_inbox(workspace)
    assert len(list((workspace.path / "rejected").glob("*deck.zip"))) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells which open files are being written")
def test_a_file_still_being_copied_waits(workspace):
    text = support.forecasts("A").to_csv(index=False)
    half = text.index("\n", len(text) // 2) + 1
    with (workspace.path / "inbox/f.csv").open("w") as copying:
        copying.write(text[:half])
        copying.flush()
        assert process_inbox(workspace).waiting == ["f.csv"]
        copying.write(text[half:])
    process_inbox(workspace)
    assert len(windscen.dump(workspace, "forecasts")) == 125
