import numpy as np
import pytest

import windscen
from tests import support
from tests.pages import markup, plots
from windscen.reports.parts import borders

BRAZIL = np.array([-75, -35]), np.array([-33, 6])


def degrees_to(layer, latitude, longitude):
    return np.nanmin(np.hypot(*(borders.lines(layer, *BRAZIL) - [longitude, latitude]).T))


@pytest.mark.parametrize("capital", ["Natal", "Fortaleza", "Recife", "Salvador", "Florianópolis"])
def test_a_capital_by_the_sea_lies_on_the_coast(capital):
    assert degrees_to("gshhs", *borders.CAPITALS[capital]) < 0.3


def test_borders_pass_through_known_places():
    petrolina, foz_do_iguacu, middle_of_bahia = (-9.40, -40.50), (-25.59, -54.59), (-12.5, -41.5)
    assert degrees_to("states", *petrolina) < 0.4 and degrees_to("countries", *foz_do_iguacu) < 0.3
    assert degrees_to("states", *middle_of_bahia) > 1.5


def test_no_line_leaps_across_the_map():
    for layer in ("gshhs", "countries", "states"):
        assert np.nanmax(np.hypot(*np.diff(borders.lines(layer, *BRAZIL), axis=0).T)) < 6


def test_a_site_without_coordinates_is_named_under_the_map(tmp_path):
    sites = support.sites("A", "B", latitude=[-5.2, np.nan], longitude=[-37.3, np.nan])
    workspace = windscen.from_tables(sites=sites, forecasts=support.forecasts("A", "B"))
    page = windscen.report(workspace, windscen.scenarios_short(workspace, n=20), tmp_path / "page.html")
    assert [plot["codes"] for plot in plots(page) if plot["kind"] == "Map"] == [["A"]]
    assert "for lack of coordinates: B." in markup(page)
