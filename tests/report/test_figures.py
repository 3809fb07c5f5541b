import io
import json
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from harness import report
from harness.core.errors import InputError
from harness.report import fonts, formatting, names, palette, recordings
from harness.report.charts import bars, tradeoff, week
from harness.report.drawing import Chart, Panel, as_file
from harness.report.overview import Overview
from harness.study.results import Results
from tests.report.folders import Made, drawn, folder
from tests.support import conditions

NAME = "_$\\x^$ <b>&熱Ж"
DAY = conditions(24, 1, 3600)


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_bars_and_points_stand_at_the_runs_figures(tmp_path):
    runs = [Made("optimum", 500, role="estimate"), Made("hysteresis", 1000, 19.75), Made("mpc", error="boom")]
    overview = Overview(folder(tmp_path, runs, kind="none"))
    cost, discomfort = drawn(bars.chart(overview).panels[0])
    assert [label.get_text() for label in cost.get_yticklabels()] == ["hysteresis", "MPC", "optimum (estimate)"]
    assert [bar.get_width() for bar in cost.patches] == pytest.approx([33.6, 16.8])
    assert [text.get_text() for text in discomfort.texts] == ["0.500", "failed", "0.000"]
    [axes] = drawn(tradeoff.chart(overview).panels[0])
    points = {line.get_marker(): line.get_xydata()[0].tolist() for line in axes.lines}
    assert (points["s"], points["*"]) == (pytest.approx([0.5, 33.6]), pytest.approx([0, 16.8]))


def test_every_figure_keeps_names_as_text_and_says_synthetic(tmp_path):
    results = folder(tmp_path, [Made(NAME, varied={"a.b": NAME})], DAY, currency="$", synthetic=True)
    figures = report.figures(results, "svg")
    stems = "kpis cost-against-discomfort sweep-a.b price-distribution power-by-hour-and-day week-1-run0"
    assert list(figures) == [f"{stem}.svg" for stem in stems.split()]
    for name, svg in figures.items():
        assert "Synthetic weather and prices" in texts(svg), name
        assert name.startswith("price") or any(NAME in text for text in texts(svg)), name
    assert "Cost ($/week)" in texts(figures["kpis.svg"])


def test_real_data_is_not_called_synthetic_and_files_repeat_whatever_the_users_style(tmp_path):
    results = folder(tmp_path, [Made("mpc")], DAY, "none")
    plain = report.figures(results, "svg")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert report.figures(results, "svg") == plain
    assert b"ynthetic" not in b"".join(plain.values())


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_pdf_holds_its_names_as_text(tmp_path):
    name = NAME if not fonts.covering([NAME])[1] else NAME.replace("熱", "")
    pdf = report.figures(folder(tmp_path, [Made(name)], DAY, "none"), "pdf")["kpis.pdf"]
    read = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True)
    assert name.replace(" ", "") in "".join(read.stdout.decode().split())
    assert not read.stderr


def test_names_that_no_font_can_draw_still_differ():
    def picture(title):
        return as_file(Chart("x", [Panel(title, 0.1, lambda frame: None)]), "png", False, dpi=80)

    assert picture("\U000f1234") != picture("\U000f1235")


def test_names_in_wide_letters_stay_within_the_picture(tmp_path):
    runs = [Made("hysteresis", 2000, building="ш" * 60), Made("ш" * 40, 1000, building="ш" * 60)]
    chart = bars.chart(Overview(folder(tmp_path, runs, conditions(24, 1, 3600), "none")))
    picture = np.asarray(Image.open(io.BytesIO(as_file(chart, "png", False))).convert("L"))
    assert picture[:, [0, -1]].min() == 255


def test_the_picture_has_the_controllers_colour_and_is_known_as_ours(tmp_path):
    picture = report.kpi_picture(folder(tmp_path, [Made("mpc")], DAY, "none"))
    image = Image.open(io.BytesIO(picture))
    assert (np.asarray(image.convert("RGB")) == (0x00, 0x72, 0xB2)).all(axis=2).mean() > 0.01
    (tmp_path / "ours.png").write_bytes(picture)
    image.save(tmp_path / "theirs.png")
    assert [report.is_ours(tmp_path / name) for name in ("ours.png", "theirs.png", "none", "series")] == [1, 0, 0, 0]


def test_nothing_to_draw(tmp_path):
    results = folder(tmp_path, [Made("mpc", error="boom")])
    assert report.kpi_picture(results) is None
    assert "boom" in report.page(results)
    with pytest.raises(InputError, match="no run finished"):
        report.figures(results, "svg")


def test_damaged_results_get_a_message(tmp_path):
    record = folder(tmp_path, [Made("mpc")], DAY, "none").record
    (tmp_path / "summary.csv").write_text("building,comfort,controller\n")
    with pytest.raises(InputError, match=r"summary\.csv: the figures of run 'run0'"):
        report.page(Results(tmp_path))
    del record["fmus"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=r"run\.json: damaged, for 'fmus'"):
        report.page(Results(tmp_path))


def test_a_controller_keeps_its_look_and_no_two_share_one():
    crowd = palette.controller_styles(
        {"short": "mpc", "mpc": "mpc"} | {f"own{index}": "own.py:Own" for index in range(30)}
    )
    assert crowd["mpc"] == palette.controller_styles({"mpc": "mpc"})["mpc"]
    assert len(set(crowd.values())) == 32


def test_every_built_in_has_a_fixed_style_whose_colour_no_other_controller_takes():
    kinds = [
        "hysteresis",
        "pc",
        "psc",
        "mpc",
        "optimum",
        "heating-curve",
        "thermostat",
        "native",
        "mpc-terminal",
        "price-setpoint",
    ]
    together = palette.controller_styles({"own": "own.py:Own"} | {name: name for name in kinds})
    assert len({style.colour for style in together.values()}) == 11
    assert all(palette.controller_styles({name: name})[name] == together[name] for name in kinds)


def test_only_built_ins_under_their_own_names_are_written_as_the_field_does():
    kinds = {"mpc": "mpc", "mpc-short": "mpc", "psc": "own.py:Psc", "pc": "pc", "PC": "own.py:Pc"}
    assert list(names.controller_titles(kinds).values()) == ["MPC", "mpc-short", "psc", "pc", "PC"]


def test_figures_as_objects_write_nothing_and_keep_their_style(tmp_path):
    results = folder(tmp_path, [Made("mpc"), Made("$\\x^$", 500)], DAY, "none")
    before = set(tmp_path.rglob("*"))
    figures = report.matplotlib_figures(results)
    assert list(figures) == ["kpis", "cost-against-discomfort"] and set(tmp_path.rglob("*")) == before
    with matplotlib.rc_context({"font.size": 30}):
        figures["kpis"].savefig(picture := io.BytesIO(), format="png", dpi=150)
    assert np.array_equal(Image.open(picture), Image.open(io.BytesIO(report.kpi_picture(results))))


def test_long_names_lose_their_middle():
    assert formatting.shortened("controller-with-horizon-16h", 12) == "contr…n-16h"
    assert formatting.shortened("熱" * 20, 12) == "熱熱熱…熱熱熱"


def test_recorded_variables_in_the_weeks_figure(tmp_path):
    switch = np.arange(24) % 2
    recorded = (NAME, "J/K", 3.4e6), ("unset", "", np.nan), ("on", "1", switch), ("flow", "kg/s", 2e-5 * switch)
    [[recording]] = recordings.read(Overview(folder(tmp_path, [Made("mpc", recorded=recorded)], DAY))).series_sets
    chart = week.chart(recording, 0, "red")
    large, unset, boolean, small = drawn(chart.panels[0])[2:6]
    assert [each.get_ylabel() for each in (large, unset, boolean, small)] == ["1e6 J/K", "", "", "1e-6 kg/s"]
    assert [each.lines[0].get_ydata().max() for each in (large, small)] == pytest.approx([3.4, 20])
    assert [each.lines[0].get_drawstyle() for each in (boolean, small)] == ["steps-post", "default"]
    assert NAME in texts(as_file(chart, "svg", synthetic=False))
