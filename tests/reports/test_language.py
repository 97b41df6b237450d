"""The catalogue is whole, and numbers and dates are written as a Brazilian reader expects."""

import re
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import windscen
from tests.pages import markup, table_rows
from tests.reports import catalogue as source
from windscen.methods import BY_KIND
from windscen.reports.language.phrases import Moment, Recorded, number, percent, say
from windscen.reports.language.recorded import fields_of
from windscen.reports.language.translation import RECORDED, catalogue, language_of

MESSAGES = [message for message in catalogue("pt_BR") if message.id]
# Labels of progress, parts of errors, and the descriptions of stored arrays.
NEVER_IN_A_REPORT = re.compile(
    r"(Reading|Surveying|Selecting|Keeping|Applying|Drawing|Summarising) .*|.* \| None|MW s m-1|hours after the issue"
    r"|add them with .*|the posts are |the store has no forecasts|the stored ones run from "
)
in_portuguese = language_of("pt").write


def test_every_phrase_has_a_translation_and_every_translation_a_phrase():
    assert source.phrases() == {message.id for message in MESSAGES if message.context is None and message.string}


def test_a_translation_has_the_fields_of_its_english():
    def names(template):
        return {name for _, name, _ in fields_of(template) if name}

    assert [message.id for message in MESSAGES if names(message.id) != names(message.string)] == []


def test_what_studies_say_is_in_the_catalogue():
    known = "\n".join(message.id for message in MESSAGES if message.context == RECORDED)

    def is_known(text):
        return all(piece.strip(" ,;.:") in known for piece in re.split(r"\{[^}]*\}", text))

    missing = [
        (file, text)
        for file, text in sorted(source.prose_of_studies())
        if not (is_known(text) or NEVER_IN_A_REPORT.fullmatch(text) or file.endswith("stored_form.py"))
    ]
    assert missing == []


def test_every_method_describes_itself_in_portuguese():
    for table in BY_KIND.values():
        for method in map(table.choose, table.modules):
            for text in filter(None, (method.about, method.warning.format(sites="A, B"))):
                assert in_portuguese(Recorded(text)) != text


def test_numbers_and_dates():
    written = number(-12345.678, 2), percent(0.125), number(-0.01), Moment(datetime(2025, 8, 1, 3), "minute")
    assert list(map(in_portuguese, written)) == ["-12.345,68", "12,5%", "0,0", "01/08/2025 03:00"]
    assert in_portuguese(say("{count:,} sites", count=2000)) == "2.000 usinas"


@given(st.text(min_size=1))
def test_a_name_within_a_stored_notice_is_left_as_it_is(name):
    assert name in in_portuguese(Recorded(f"run {name} has no power for it"))


def test_a_stored_notice_is_translated_with_its_numbers():
    text = in_portuguese(Recorded("that curve gives 1,204.5% more than its meter"))
    assert "1.204,5%" in text and "more" not in text
    assert in_portuguese(Recorded("energy lost (-) or gained (+), by site: -0.5%")).endswith("por usina: -0,5%")


def test_no_english_passes_for_the_end_of_a_name():
    text = in_portuguese(Recorded("run r learnt its power on era5, not on a mast's wind, so that is not used"))
    assert "era5" in text and not {"wind", "not", "used"} & set(re.findall(r"\w+", text))


def test_a_notice_that_the_catalogue_lacks_is_shown_as_it_was_stored():
    assert in_portuguese(Recorded("a method of my own says 1.5")) == "a method of my own says 1.5"


def test_the_setting_chooses_the_language_and_the_flag_overrules_it(loaded, cli, tmp_path):
    (loaded.path / "windscen.toml").write_text('language = "pt"', "utf-8")
    run = windscen.scenarios_short(loaded, n=20).attrs["name"]
    assert cli("report", run).status == 0
    page = loaded.path / f"reports/{run}.html"
    assert '<html lang="pt-BR">' in markup(page) and '<html lang="pt-BR">' in markup(page.with_name("index.html"))
    assert ["A", "NE", "borrowed", "100,0"] in [row[:4] for row in table_rows(page)]
    assert cli("report", run, "--language", "en").status == 0
    assert '<html lang="en">' in markup(page)


def test_an_unknown_language_is_refused_with_the_choices(loaded):
    with pytest.raises(windscen.WindscenError, match=r"--language.*en.*pt"):
        windscen.report(loaded, "latest", language="es")


def test_a_date_that_starts_with_its_day_carries_the_time_to_sort_it_by(loaded, tmp_path):
    run = windscen.scenarios_short(loaded, n=20)
    page = markup(windscen.report(loaded, run, tmp_path / "page.html", language="pt"))
    days = re.findall(r'data-time="\d{4}(\d\d)(\d\d)0000">(\d\d/\d\d)<', page)
    assert days and all(shown == f"{day}/{month}" for month, day, shown in days)
