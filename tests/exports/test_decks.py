"""Decks that an editor or a spreadsheet has saved again."""

import pytest

import windscen
from tests.exports.deck_samples import CODES, dessem_deck, newave_deck

AS_TEXT = {
    "UTF-16": lambda text: text.encode("utf-16"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
}
AS_TABLE = {
    "with ; between the fields": lambda text: text.replace(";", ",").encode(),
    "without quotes": lambda text: "".join(
        '"' + line.replace(";", '";"') + '"\n' for line in text.splitlines()
    ).encode(),
}


@pytest.fixture
def decks(made, tmp_path):
    newave_deck(tmp_path / "newave")
    (tmp_path / "dessem").mkdir()
    dessem_deck(tmp_path / "dessem/renovaveis.dat", {CODES[0]: 5})
    windscen.export(made, "decomp", "months", tmp_path / "decomp", scenarios=2)
    return tmp_path


@pytest.mark.parametrize(
    ("file", "run", "ways"),
    [
        ("dessem/renovaveis.dat", "days", AS_TEXT | AS_TABLE),
        ("decomp/renovaveis.csv", "months", AS_TEXT | AS_TABLE),
        ("decomp/indices.csv", "months", AS_TEXT | AS_TABLE),
        ("newave/INDICES.CSV", "ftm", AS_TEXT | AS_TABLE),
        ("newave/SISTEMA.DAT", "ftm", AS_TEXT),
    ],
)
def test_a_file_saved_in_another_form_is_named_and_nothing_is_written(made, decks, file, run, ways):
    path = decks / file
    text = path.read_text("latin-1")
    for cause, save in ways.items():
        path.write_bytes(save(text))
        with pytest.raises(windscen.WindscenError, match=f"{path.name} .*{cause}"):
            windscen.export(made, path.parent.name, run, decks / "out", deck=path.parent)
        assert not (decks / "out").exists()
