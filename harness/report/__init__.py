"""The report: one HTML page, and its figures as files. It reads only the results folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from harness.report.overview import Overview
from harness.study.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GENERATOR = "heat-pump-harness report"


def page(results: Results) -> str:
    """The report as one HTML page."""
    from harness.report.document import render

    return render(Overview(results))


def kpi_picture(results: Results) -> bytes | None:
    """The KPI bars as a PNG, or None if no run finished."""
    from harness.report import figure_files

    return figure_files.kpi_picture(Overview(results))


def figures(results: Results, kind: str) -> dict[str, bytes]:
    """The content of each figure's file, by its name. `kind` is "svg", "pdf" or "png"."""
    from harness.report import figure_files

    return figure_files.figures(Overview(results), kind)


def matplotlib_figures(results: Results) -> dict[str, "Figure"]:
    """Each figure by the name of its file, without the suffix. No file is written, and pyplot is not involved."""
    from harness.report import figure_files

    return figure_files.matplotlib_figures(Overview(results))


def is_ours(path: Path) -> bool:
    """Whether this program wrote the page or picture, judged by the mark in its first bytes."""
    try:
        with path.open("rb") as file:
            head = file.read(400)
    except OSError:
        return False
    marks = f'<meta name="generator" content="{GENERATOR}">', f"Software\0{GENERATOR}"
    return not path.is_symlink() and any(mark.encode() in head for mark in marks)
