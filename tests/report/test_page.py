"""The page in a real browser."""

import base64
import shutil
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from fontTools.ttLib import TTFont

import harness
from harness import report
from tests.report.folders import Made, berlin, folder, home, with_site
from tests.support import cli, conditions, scenario_file

MARKUP = "</script><i>$x$ 熱 & \"Ж'"
WIDTHS = {"desktop": 1280, "phone": 360}
FONT_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
FONTS = {"narrow": "STIXGeneral.ttf", "wide": "DejaVuSans.ttf", "widest": "DejaVuSans-Bold.ttf"}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("there is no chromium on PATH, so the page is not tested in a browser")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


def only_font(name):
    """A script that puts one of Matplotlib's fonts in the place of the page's own, whatever the machine has."""
    data = base64.b64encode((FONT_FOLDER / name).read_bytes()).decode()
    return f"""
        const bytes = Uint8Array.from(atob("{data}"), (letter) => letter.charCodeAt(0));
        for (const family of ["Helvetica", "DejaVu Sans"]) document.fonts.add(new FontFace(family, bytes));
        const sheet = new CSSStyleSheet();
        sheet.replaceSync("body {{ font-family: Helvetica }}");
        document.adoptedStyleSheets = [sheet];
    """


@pytest.fixture
def visit(browser):
    """Opens a page offline. Any error in it, or request from it, fails the test."""
    context = browser.new_context(offline=True)
    faults = []

    def open_(file, width=1280, font=None):
        page = context.new_page()
        if font:
            page.add_init_script(only_font(font))
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.startswith((file.as_uri(), "data:")) or faults.append(request))
        page.goto(file.as_uri())
        return page

    yield open_
    context.close()
    assert not faults


def written(results):
    file = results.folder / "report.html"
    file.write_text(report.page(results), encoding="utf-8")
    return file


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Nine days, the second of 25 hours. Each series tells which row it is in."""
    row = np.arange(9 * 24 + 1)
    limit = np.where(row % 24 < 3, 500.0, np.inf)
    given = berlin("2024-10-26", 9, 2, price=(row - 50) / 1000, carbon=300.0 + row, power_limit=limit)
    runs = [
        Made("hysteresis", 2000, 21, MARKUP, warnings=(f"A poor fit {MARKUP}",)),
        Made(MARKUP + "W" * 60, 10 * row, 20 + np.outer(row, [0.01, -0.02]), MARKUP, cooling=True),
        Made("mpc", building=MARKUP, error=f"at step 3, {MARKUP}"),
        Made("psc", building=MARKUP, pending=True),
        Made("optimum", 100, building=MARKUP, role="bound"),
    ]
    scenario = {"description": MARKUP, "buildings": {MARKUP: {"description": f"Old {MARKUP}"}}}
    scenario["comfort"] = {"day": {"description": "Warm by day"}, "unused": {"description": "Never run"}}
    record = {"name": MARKUP, "synthetic": True, "scenario": scenario, "notes": [MARKUP]}
    return written(folder(tmp_path_factory.mktemp("study"), runs, given, "parquet", "DKK", **record))


@pytest.mark.slow
def test_the_stacked_plot_is_there_once_the_page_has_loaded(browser, study):
    """A print or a screenshot does not wait any longer."""
    page = browser.new_page()
    page.add_init_script('addEventListener("load", () => (window.drawn = !!document.querySelector("#plot svg")))')
    page.goto(study.as_uri())
    assert page.evaluate("window.drawn")
    page.close()


def settled(page):
    page.wait_for_selector("#plot[aria-busy=false] svg")
    return page.locator("#plot svg")


def point_at(page, row, rows):
    plot = settled(page)
    plot.hover(position={"x": 46 + (plot.bounding_box()["width"] - 48) * (row + 0.5) / rows, "y": 100})
    return plot.locator(".time").text_content(), plot.locator(".readout").all_text_contents()


def overflow(page):
    """The page's excess width, and every text that sticks out of its chart."""
    return page.evaluate("""() => [
        document.documentElement.scrollWidth - innerWidth,
        [...document.querySelectorAll("svg text")].filter((text) => {
            const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
            return text.textContent && (own.left < frame.left - 1 || own.right > frame.right + 1);
        }).map((text) => text.textContent),
    ]""")


@pytest.mark.parametrize("font", [None, *FONTS.values()], ids=["installed", *FONTS])
@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_the_page_fits_and_names_stay_text(visit, study, width, font):
    page = visit(study, width, font)
    page.select_option("[name=run]", index=1)
    settled(page)
    assert overflow(page) == [0, []]
    assert page.locator("#plot text").first.evaluate("(title) => getComputedStyle(title).fontSize") == "13px"
    assert page.locator("i").count() == 0
    assert page.title().startswith(MARKUP)
    for place in (".eyebrow", ".card", ".failure", ".warning", "#comparison", "#kpis", "#plot", "#carpet", "#run"):
        assert MARKUP in page.locator(place).first.text_content(), place
    for chart in page.locator("svg").all_text_contents():
        assert "Synthetic" in chart


@pytest.mark.parametrize("font", FONTS.values(), ids=FONTS)
def test_the_browser_draws_with_the_font_that_a_test_asks_for(visit, study, font):
    with TTFont(FONT_FOLDER / font) as file:
        advance = 100 * file["hmtx"]["W"][0] / file["head"].unitsPerEm
    page = visit(study, font=font)
    settled(page)
    for chart in ("#plot", "figure"):
        width = page.locator(f"{chart} svg text").last.evaluate("""(text) => {
            Object.assign(text.style, { fontSize: "100px", fontWeight: "normal" });
            text.textContent = "W";
            return text.getComputedTextLength();
        }""")
        assert width == pytest.approx(advance, abs=1)


def test_names_in_wide_letters_fit_a_page_without_series(visit, tmp_path):
    runs = [Made("hysteresis", 2000), Made("Щ" * 40, 1000)]
    page = visit(written(folder(tmp_path, runs, conditions(24, 1, 3600), "none")), WIDTHS["phone"], FONTS["widest"])
    assert overflow(page) == [0, []]


def test_the_page_says_what_went_wrong_and_in_which_currency(visit, study):
    page = visit(study)
    failed, pending = page.locator(".failure").all_inner_texts()
    assert "Failed: MPC" in failed and "at step 3" in failed
    assert "Not run: PSC" in pending and "--resume" in pending
    assert "A poor fit" in page.inner_text(".warning")
    text = page.inner_text("body")
    assert "DKK a week" in text and "kg CO₂eq" in text and "EUR" not in text
    assert report.is_ours(study)


def test_the_page_says_what_a_case_means(visit, study):
    lines = visit(study).locator(".cases p").all_inner_texts()
    assert lines[1:] == [f"Building {MARKUP}: Old {MARKUP}", "Schedule day: Warm by day"]


def test_the_plot_shows_the_series_of_the_chosen_run_and_week(visit, study):
    page = visit(study)
    page.select_option("[name=run]", index=1)
    assert [point_at(page, row, 169)[0][-5:] for row in (25, 26, 27, 28)] == ["01:00", "02:00", "02:00", "03:00"]
    page.click("[name=later]")
    values = ["21.79 vs 21.00", "16.42 vs 21.00", "1.79 vs 2.00", "5.00", "0.000", "0.129", "479"]
    assert point_at(page, 10, 48) == ("Sat 2024-11-02 10:00", values)
    assert "Week 2 (cooling)" in settled(page).text_content()
    assert page.is_disabled("[name=later]")
    with page.expect_download() as saving:
        page.click("[name=save]")
    assert saving.value.suggested_filename == "week-2-run1.svg"
    assert "Synthetic" in "".join(ElementTree.parse(saving.value.path()).getroot().itertext())


@pytest.mark.slow
def test_a_thousand_runs_without_series(visit, tmp_path):
    random = np.random.default_rng(0)
    runs = []
    for point in range(250):
        varied = {"tariff.surcharge": random.uniform(), "forecast.weather": ["low", "high"][point % 2]}
        varied["forecast.seed"] = point % 5
        for name in ("hysteresis", "pc", "psc", "mpc"):
            error = f"cause {point}" if name == "pc" and point % 2 else None
            runs.append(Made(name, random.uniform(500, 1000), point=point, varied=varied, error=error))
    file = written(folder(tmp_path, runs, conditions(24, 1, 3600), "none"))
    page = visit(file, WIDTHS["phone"])
    assert file.stat().st_size < 1e6
    assert page.locator("#sweep h3").all_inner_texts() == ["Against tariff.surcharge", "Against forecast.weather"]
    assert page.locator(".failure:visible").count() == 3
    assert "122 more failures" in page.inner_text("header")
    assert "kept no series" in page.inner_text("#week")
    assert overflow(page) == [0, []]


@pytest.mark.slow
def test_a_real_study_from_the_command_line(visit, tmp_path):
    scenario = scenario_file(tmp_path, "[period]\ndays = 2\n[buildings.high]\nmodel = 'Harness.Buildings.Office'")
    out = tmp_path / "out"
    results = harness.run(harness.load(scenario, comfort=["base"]), out=out, jobs=1)
    page = visit(out / "report.html")
    assert "optimum (bound)" in page.inner_text("#comparison")
    page.select_option("[name=run]", "psc")
    page.select_option("[name=other]", "")
    expected = results.series("high-base-psc").iloc[130]
    shown = [float(value) for value in point_at(page, 130, 192)[1][:5]]
    assert shown == pytest.approx([expected[f"temperature_{zone}_c"] for zone in range(1, 6)], abs=0.0051)
    assert cli("report", out, "--figures", tmp_path / "figures").returncode == 0
    assert len(list((tmp_path / "figures").glob("week-1-*.svg"))) == 5


def test_recorded_variables_are_plotted_under_their_own_names(visit, tmp_path, monkeypatch):
    monkeypatch.setattr("harness.report.document.inline", lambda *_: [])  # the other charts would only cost time
    recorded = (MARKUP, "K", 295.5), ("unset", "", np.nan), ("clock", "s", 7)
    runs = [Made("mpc", 500, recorded=recorded), Made("hysteresis")]  # the second has no `signals` in run.json
    page = visit(written(folder(tmp_path, runs, conditions(24, 1, 3600))))
    page.hover("#plot svg")
    rows = page.locator("#plot .row").evaluate_all(
        "rows => rows.map(row => [row.firstChild.textContent, row.lastChild.textContent])"
    )
    assert rows[2:5] == [[f"{MARKUP} (K)", "295.50"], ["unset", "–"], ["clock (s)", "7.000"]]
    assert "NaN" not in page.inner_html("#plot")


@pytest.mark.slow
def test_the_plot_of_a_site_reads_out_its_powers_and_fits_a_phone(visit, tmp_path):
    runs = [with_site("mpc", 500, pv=3000, household=200, battery=-700), with_site("hysteresis", pv=3000)]
    page = visit(written(folder(tmp_path, runs, home(24))))
    assert "3.00 vs" not in (readouts := point_at(page, 3, 24)[1]) and "−3.00 vs −2.00" in readouts
    assert "PV 3.00 ■ Household 0.20 ■ Battery, charging > 0 −0.70 (kW)" in settled(page).text_content()
    assert "whole site" in page.inner_text("header") and "Export" in page.inner_text("#energy .legend")
    page = visit(tmp_path / "report.html", WIDTHS["phone"], FONTS["wide"])
    point_at(page, 3, 24)
    assert overflow(page) == [0, []]
