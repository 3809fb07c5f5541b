"""The HTML page: one file, with its style, script, charts and series inside."""

import base64
import hashlib
import json
from importlib import resources

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from harness.report import (
    GENERATOR,
    comfort,
    doubts,
    formatting,
    intervals,
    names,
    recordings,
    study_facts,
    tables,
    verdict,
)
from harness.report.charts import bars, carpet, curves, energy, meter, prices, tradeoff
from harness.report.drawing import Chart, inline
from harness.report.headline import headline
from harness.report.overview import MAX_GROUPS, Overview
from harness.report.range_card import range_cards
from harness.report.series_payload import payload
from harness.study.cautions import calibration_note, measured_model_note


def _asset(name: str) -> str:
    return (resources.files("harness.report") / "assets" / name).read_text("utf-8")


def render(overview: Overview) -> str:
    def drawn(chart: Chart) -> list[tuple[str, Markup]]:
        return [(title, Markup(svg)) for title, svg in inline(chart, overview.synthetic)]

    record = overview.record
    verdicts = verdict.judge(overview)
    series = recordings.read(overview)
    script = "\n".join(map(_asset, ("series.js", "plot.js", "explorer.js")))
    data = payload(overview, series, verdicts[0].best.name if verdicts else "")
    cards = range_cards(overview, verdicts) if overview.in_ranges else verdicts
    balance = energy.chart(overview)
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    return environment.from_string(_asset("page.html")).render(
        generator=GENERATOR,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # No "<" is left, so no name can end the element that holds the data.
        data=Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")),
        formatting=formatting,
        overview=overview,
        record=record,
        period=study_facts.period(record),
        descriptions=names.descriptions(record),
        headline=headline(overview, verdicts),
        verdicts=cards[:MAX_GROUPS],
        no_interval=intervals.absence(overview),
        allowance=comfort.ALLOWED_DISCOMFORT,
        alerts=study_facts.alerts(overview),
        doubts=doubts,
        caveats=study_facts.caveats(overview),
        roles={run["role"] for run in overview.runs.values()},
        seeded=overview.points.has_seeds,
        measured_model=measured_model_note(record),
        calibration=calibration_note(record),
        meter_checks=meter.checks(overview),
        meter=drawn(meter.chart(overview)),
        comparison=tables.comparison(overview, verdicts),
        every_kpi=tables.every_kpi(overview),
        tradeoff=drawn(tradeoff.chart(overview)),
        bars=drawn(bars.chart(overview)),
        energy=drawn(balance),
        flows=balance.legend,
        flow_notes=energy.notes(balance),
        sweeps={key: drawn(chart) for key, chart in curves.charts(overview).items()},
        swept_groups=len(curves.groups(overview)),
        series=series,
        prices=drawn(prices.chart(series.series_sets[0][0])) if series.series_sets else [],
        carpets=drawn(carpet.chart(series)),
        what_was_run=study_facts.what_was_run(overview),
        scenario=study_facts.scenario_text(record),
    )
