"""A sweep is averaged only over seeds and samples. 1 kW for a week costs 33.60."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.cli import table
from harness.report import range_card, tables
from harness.report.charts import bars, curves
from harness.study.value_labels import labels
from tests.report.folders import Made, drawn
from tests.report.test_verdict import answer
from tests.support import conditions

DAY = conditions(24, 1, 3600)
NIGHT = [{"from": "00:30", "to": "07:30", "price": 0.13}]
TARIFFS = [
    {"price": 0.25, "currency": "GBP"},
    {"price": 0.3, "currency": "GBP", "periods": NIGHT},
    {"surcharge": 0.1, "currency": "GBP"},
]
TARIFF_LABELS = ["price 0.25", "price 0.3, periods (from 00:30, to 07:30, price 0.13)", "surcharge 0.1"]


def sweep(points):
    """Each point is its varied values and MPC's power, against a baseline of 1 kW."""
    return [
        Made(name, watts, point=point, varied=varied)
        for point, (varied, own) in enumerate(points, start=1)
        for name, watts in (("hysteresis", 1000), ("mpc", own))
    ]


def tariffs():
    """They save 5, 8 and 20 %, each as a mean over two seeds. The mean of all is 11 %."""
    means = zip(TARIFFS, (950, 920, 800), strict=True)
    return sweep(({"tariff": tariff, "data.seed": seed}, watts + seed) for tariff, watts in means for seed in (-9, 9))


def grid():
    """Twenty-one settings, which save from 11 to 73 %."""
    return sweep(({"s.a": a, "s.b": b}, 1000 - 100 * a - 10 * b) for a in range(1, 8) for b in (1, 2, 3))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (TARIFFS, TARIFF_LABELS),
        ([{"price": 0.3}, {"price": 0.3, "periods": NIGHT}], ["no periods", TARIFF_LABELS[1].partition(", ")[2]]),
        ([[], [20, 24], True, "8h"], ["none", "20, 24", "true", "8h"]),
        ([[20] * 24, [20] * 6 + [21] + [20] * 17], ["entry 7 = 20", "entry 7 = 21"]),
        ([f"downloads/weather/for the house/{year}/site.epw" for year in (22, 23)], ["22/site.epw", "23/site.epw"]),
        (
            [f"one two three four five {word} six seven eight nine" for word in ("cold", "mild")],
            ["…three four five cold six seven eight…", "…three four five mild six seven eight…"],
        ),
        ([1, "1"], ["(1) 1", "(2) 1"]),
    ],
)
def test_labels(values, expected):
    assert labels(values) == expected


TEXTS = st.sampled_from(
    ["", " ", "a", "a ", "x" * 300, "x" * 150 + "y" + "x" * 149, "word " * 50, "far/" * 20 + "a.csv"]
)
VALUES = TEXTS | st.lists(TEXTS, max_size=2) | st.dictionaries(st.sampled_from("ab"), TEXTS | st.none())


@given(st.lists(VALUES, min_size=1, max_size=4))
def test_labels_differ_and_are_short(values):
    texts = labels(values)
    assert len(set(texts)) == len(values)
    assert all(0 < len(text) < 170 for text in texts)


def test_the_report_gives_each_tariffs_saving(tmp_path):
    headline, verdicts, overview = answer(tmp_path, tariffs(), DAY)
    assert headline.startswith(
        "MPC saves 5.0 to 20 % against hysteresis (depending on tariff; on average over the seeds)"
    )

    titles = [f"house / day, tariff = {label}" for label in TARIFF_LABELS]
    savings = [(case.title, rows[1].saving.split()[0]) for case, rows in tables.comparison(overview, verdicts)]
    assert savings == list(zip(titles, ("5.0", "8.0", "20.0"), strict=True))
    assert [panel.title for panel in bars.chart(overview).panels] == titles

    [panel] = curves.charts(overview)["tariff"].panels
    axes = drawn(panel)[-1]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["1", "2", "3"]
    assert all(
        label in " ".join(text.get_text() for text in axes.figure.texts if text.get_text()) for label in TARIFF_LABELS
    )


def test_the_terminal_and_a_notebook_give_each_tariffs_saving(tmp_path, capsys):
    answer(tmp_path, tariffs(), DAY)
    results = harness.Results(tmp_path)
    table.show(results)

    for shown in (capsys.readouterr().out, repr(results)):
        assert [line.split()[-1] for line in shown.splitlines() if " mpc " in line] == ["5.0", "8.0", "20.0"]
        assert all(f"tariff = {label}" in shown for label in TARIFF_LABELS)
    assert all(text in results._repr_html_() for text in (*TARIFF_LABELS, ">5.0<", ">20.0<"))


def test_many_settings_give_ranges(tmp_path):
    headline, verdicts, overview = answer(tmp_path, grid(), DAY)
    assert headline.startswith("MPC saves 11 to 73 % against hysteresis (depending on a and b)")

    [(_, rows)] = tables.comparison(overview, verdicts)
    assert [(row.cost, row.saving) for row in rows] == [("33.60", "baseline"), ("9.07 to 29.90", "11.0 to 73.0")]

    [card] = range_card.range_cards(overview, verdicts)
    assert card.remarks[1:] == ["It saves least with a = 1, b = 1.", "It saves most with a = 7, b = 3."]

    cost, _ = drawn(bars.chart(overview).panels[0])
    assert [bar.get_x() + bar.get_width() for bar in cost.patches] == pytest.approx([33.6, 9.072, 29.904])

    [panel] = curves.charts(overview)["s.b"].panels
    *_, lowest, highest = drawn(panel)[1].lines
    assert np.array([lowest.get_ydata(), highest.get_ydata()]) == pytest.approx(np.array([[11, 12, 13], [71, 72, 73]]))

    shown = repr(harness.Results(tmp_path))
    assert [line.split()[-1] for line in shown.splitlines() if " mpc, " in line] == ["11.0", "73.0"]


def test_a_hypercube_is_averaged_over_its_ranges_but_not_over_its_lists(tmp_path):
    points = [({"s.size": size, "s.kind": "ab"[size % 2]}, watts) for size, watts in enumerate((900, 500, 700, 300))]
    values = {"s.size": {"from": 0, "to": 3}, "s.kind": ["a", "b"]}
    headline = answer(tmp_path, sweep(points), DAY, scenario={"sweep": {"design": "latin", "values": values}})[0]
    assert headline.startswith(
        "MPC saves 20 to 60 % against hysteresis (depending on kind; on average over the samples)"
    )


def test_a_seed_inside_a_table_is_a_seed(tmp_path):
    points = [({"forecast": {"weather": "low", "seed": seed}}, watts) for seed, watts in enumerate((900, 700))]
    assert answer(tmp_path, sweep(points), DAY)[0].startswith("MPC saves 20 % against hysteresis (on average over the")
