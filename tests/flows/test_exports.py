"""The daily flow's exports, through the installed command."""

import json

from tests.exports.deck_samples import dessem_deck
from tests.servers import serving


def test_a_failed_export_is_told_keeps_the_run_and_is_made_by_the_next_flow(loaded, run_flow):
    settings = '[scenarios]\ncount = 20\n[daily]\nexports = ["dessem", "csv"]\ndeck = "deck.dat"\n'
    (loaded.path / "windscen.toml").write_text(settings)
    with serving(lambda _: b"") as listener:
        done = run_flow(loaded, "daily", WINDSCEN_NOTIFY_URLS=listener.url)
    (run,) = loaded.runs.names()
    assert done.returncode == 2 and (loaded.path / f"reports/{run}.html").exists()
    assert f"no exports of {run}" in json.loads(listener.requests[0].body)["text"]
    assert not (loaded.path / "exports/latest").exists()

    dessem_deck(loaded.path / "deck.dat", {"A_Um_00001_UEE": 1}, day=8)
    done = run_flow(loaded, "daily")
    assert done.returncode == 0 and "Exported: " in done.stdout, done.stderr
    assert json.loads((loaded.path / "exports/latest/note.json").read_text())["run"] == run
    assert (loaded.path / "exports/latest/renovaveis.dat").read_text().count("EOLICA-GERACAO") == 48
