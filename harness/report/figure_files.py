"""The charts as figures of their own: files for a paper, or Matplotlib objects."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from harness.core.errors import InputError
from harness.report import recordings, week_rows
from harness.report.charts import bars, carpet, curves, energy, meter, prices, tradeoff, week
from harness.report.drawing import Chart, as_figure, as_file
from harness.report.overview import Overview

KINDS = ("svg", "pdf", "png")
_MAX_WEEKS = 24


def kpi_picture(overview: Overview) -> bytes | None:
    return as_file(bars.chart(overview), "png", overview.synthetic, dpi=150) if overview.charted else None


def figures(overview: Overview, kind: str) -> dict[str, bytes]:
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a format for figures. Choose from {', '.join(KINDS)}.")
    return {f"{chart.name}.{kind}": as_file(chart, kind, overview.synthetic) for chart in _charts(overview)}


def matplotlib_figures(overview: Overview) -> dict[str, Figure]:
    return {chart.name: as_figure(chart, overview.synthetic) for chart in _charts(overview)}


def _charts(overview: Overview) -> Iterator[Chart]:
    if not overview.charted:
        raise InputError(f"{overview.results.folder}: no run finished, so there is nothing to draw. run.json says why.")
    yield bars.chart(overview)
    yield tradeoff.chart(overview)
    if (balance := energy.chart(overview)).panels:
        yield balance
    if (metered := meter.chart(overview)).panels:
        yield metered
    yield from curves.charts(overview).values()
    series = recordings.read(overview)
    if series.series_sets:
        yield prices.chart(series.series_sets[0][0])
        yield carpet.chart(series)
    weeks = [
        (each, week_rows.most_expensive_week(series_set))
        for series_set in series.first_of_each_group()
        for each in series_set
    ]
    for recording, costliest in weeks[:_MAX_WEEKS]:
        colour = overview.styles[recording.run["controller"]].colour
        yield week.chart(recording, min(costliest, len(recording.weeks) - 1), colour)
