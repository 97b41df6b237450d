"""Every kind of report in a real browser, on the demo's data with markup in the sites' names."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import windscen
from tests.browser import chromium, opened
from tests.pages import markup
from windscen.clock import HOUR
from windscen.demo import synthetic
from windscen.demo.workspace import STUDIES, prepare
from windscen.reports.language.translation import language_of
from windscen.reports.pages import PAGES

pytestmark = pytest.mark.long

CODE, NAME, CLUSTER = "=1+<b>A", '<a href="x">Sol</a></script><img src=x onerror=alert(1)>', "<i>K</i>"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
PAPER = {"width": 703, "height": 1032}  # A4 within the page's margins, in CSS pixels
# What a reader could not see: a page wider than the screen, an empty plot, or text too small.
FLAWS = """() => [
  ...(document.documentElement.scrollWidth > document.documentElement.clientWidth ? ["the page is too wide"] : []),
  ...[...document.querySelectorAll(".plot")]
    .filter((plot) => plot.clientWidth)
    .filter((plot) => plot.layout?.width !== plot.clientWidth || !plot.querySelector(".trace, .hm"))
    .map((plot) => `not drawn: ${plot.previousElementSibling.textContent}`),
  ...[...document.querySelectorAll("p, td, th, dt, dd, svg text")]
    .filter((text) => text.checkVisibility() && parseFloat(getComputedStyle(text).fontSize) < 9)
    .map((text) => `too small: ${text.textContent}`),
]"""
INJECTED = "body :is(b, i, img, svg a, a[href='x'], tspan[style*='bold'], tspan[style*='italic'])"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    """The workspace, and a run of each kind."""
    with pytest.MonkeyPatch.context() as patch:
        sites = synthetic.SITES.iloc[[0, 2, 3]].replace({"OSORIO": CODE}).assign(name=NAME)
        patch.setattr(synthetic, "SITES", sites)
        workspace = prepare(tmp_path_factory.mktemp("demo"))
        windscen.ingest(workspace, "sites", synthetic.sites().assign(cluster=[CLUSTER, CLUSTER, "S1"]))
    runs = [windscen.scenarios_short(workspace, n=200), windscen.fit_power(workspace), windscen.ftm(workspace)]
    runs += [getattr(windscen, study)(workspace, **options) for study, options in STUDIES]
    return workspace, {run.attrs["kind"]: run for run in runs}


def report(demo, kind, language="en"):
    workspace, runs = demo
    return windscen.report(workspace, runs[kind], language=language)


def downloaded(tab, button):
    with tab.expect_download() as waiting:
        button.click()
    return waiting.value.path().read_text("utf-8-sig")


def shown_view(tab):
    return tab.locator(".view:visible")


def check_every_view(tab):
    for _ in range(tab.locator(".view").count()):
        assert shown_view(tab).locator("h3").inner_text() == tab.locator("#place :checked").text_content()
        assert tab.evaluate(FLAWS) == []
        assert tab.locator(INJECTED).count() == 0
        tab.locator("[data-step='1']").dispatch_event("click")


def check_every_download(tab):
    buttons = tab.locator("[data-download]:visible")
    for button in (buttons.first, tab.locator("#map [data-download]"), shown_view(tab).locator(buttons).first):
        table = pd.read_csv(io.StringIO(downloaded(tab, button)), sep=";", decimal=",")
        assert len(table) and table.shape[1] > 1


def check_print(tab):
    assert tab.pdf(format="A4").startswith(b"%PDF")
    tab.set_viewport_size(PAPER)
    tab.emulate_media(media="print")
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert tab.evaluate(FLAWS) == []
    assert tab.locator("button:visible, nav:visible").count() == 0


# One test for all the kinds, so that only one of pytest's workers makes the runs.
def test_every_kind_of_report(demo, browser, subtests):
    for kind in PAGES:
        with subtests.test(kind):
            before = set(language_of("pt").untranslated)
            page = report(demo, kind, "pt")
            assert language_of("pt").untranslated == before
            with opened(browser, page, **PHONE) as tab:
                assert tab.locator("html").get_attribute("lang") == "pt-BR"
                expect(tab.locator(".answer")).to_be_in_viewport()
                assert NAME in tab.locator("#explore").text_content()
                check_every_view(tab)
                check_every_download(tab)
                check_print(tab)
    with subtests.test("index"), opened(browser, page.with_name("index.html"), **PHONE) as tab:
        assert tab.evaluate(FLAWS) == []
        tab.get_by_role("link", name="demo-years").click()
        expect(tab.locator("h1")).to_have_text("Séries sintéticas horárias")
    for check in (check_choosing, check_zoom_and_hover, check_tables, check_map, check_without_scripts):
        with subtests.test(check.__name__):
            check(browser, report(demo, "short"), demo[1]["short"])


def check_choosing(browser, page, run):
    with opened(browser, page) as tab:
        for label, power in {
            f"{CODE} · {NAME}": run.power_mw.sel(site=CODE),
            f"Cluster {CLUSTER}": run.power_mw.sel(site=["CHAPEU", "MOSSORO"]).sum("site"),
            "Submarket S": run.power_mw.sel(site=CODE),
        }.items():
            tab.select_option("#place", label=label)
            table = pd.read_csv(io.StringIO(downloaded(tab, shown_view(tab).locator("[data-download]").first)))
            assert np.allclose(table["Power (MW): Median"], np.median(power, axis=0), atol=0.011)
            assert pd.Timestamp(table.iloc[0, 0]) == run.indexes["time"][0] - pd.Timedelta(hours=3)
        fragment = tab.evaluate("location.hash")
    with opened(browser, page, fragment) as tab:
        expect(shown_view(tab).locator("h3")).to_have_text("Submarket S")


def check_zoom_and_hover(browser, page, run):
    def hours_shown():
        return np.ptp(pd.to_datetime(plot.evaluate("plot => plot.layout.xaxis.range"), format="ISO8601")) / HOUR

    with opened(browser, page) as tab:
        plot = tab.locator(".plot").first
        plot.scroll_into_view_if_needed()
        box, whole = plot.locator(".nsewdrag").bounding_box(), hours_shown()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        tab.mouse.move(x, y)
        expect(plot.locator(".hoverlayer")).to_contain_text("Central 90%")
        tab.mouse.down()
        tab.mouse.move(x + box["width"] / 4, y, steps=3)
        tab.mouse.up()
        assert hours_shown() == pytest.approx(whole / 4, rel=0.1)
        plot.get_by_label("Reset axes").click()
        assert hours_shown() == pytest.approx(whole)


def check_tables(browser, page, run):
    with opened(browser, page) as tab:
        sites = tab.locator("section", has=tab.get_by_role("heading", name="All sites"))
        table = pd.read_csv(io.StringIO(downloaded(tab, sites.locator("[data-download]"))))
        assert f"'{CODE} · {NAME}" in set(table["Site"])  # the apostrophe keeps it from being a formula
        assert sorted(table["Capacity (MW)"]) == sorted(run.capacity_mw.values)
        sites.get_by_role("link", name="CHAPEU").click()
        expect(shown_view(tab).locator("h3")).to_contain_text("CHAPEU")
        reserve = tab.locator("table", has_text="Hours").first
        reserve.get_by_role("columnheader", name="Median").click()
        medians = list(map(float, reserve.locator("td:nth-child(5)").all_inner_texts()))
        assert len(medians) > 3 and medians == sorted(medians, reverse=True)


def check_map(browser, page, run):
    with opened(browser, page) as tab:
        tab.select_option("#colouring", label="Mean wind (m/s)")
        plot = tab.locator("#map .plot")
        colours = plot.evaluate("plot => plot.data.at(-1).marker.color")
        assert np.allclose(colours, run.wind_speed.mean(["scenario", "time"]), atol=0.01)
        expect(plot).to_contain_text("Fortaleza")
        plot.scroll_into_view_if_needed()
        dot = plot.locator(".trace").last.locator(".point").nth(list(run.site.values).index("CHAPEU"))
        dot.hover(force=True)
        expect(plot.locator(".hoverlayer")).to_contain_text(f"CHAPEU · {NAME}")
        dot.click(force=True)
        expect(shown_view(tab).locator("h3")).to_contain_text("CHAPEU")


def check_without_scripts(browser, page, run):
    with opened(browser, page, java_script_enabled=False) as tab:
        assert shown_view(tab).count() == markup(page).count("<article") > run.sizes["site"]
