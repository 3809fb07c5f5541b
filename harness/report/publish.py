"""Puts the report and its figures into folders, without touching files that are not the program's."""

from pathlib import Path

from harness import report
from harness.study.output_folder import open_output_folder
from harness.study.results import Results
from harness.study.runner import REPORT_FILES
from harness.system import files


def write_report(results: Results) -> Path:
    advice = "Only the report is missing. Make room, then run `harness report` on the folder, or go on with --resume."
    with files.advising(advice), open_output_folder(results.folder) as folder:
        # An earlier report is replaced even if it was edited, because the user has asked for a new one.
        folder.claim(name for name in REPORT_FILES if not (folder.wrote(name) or report.is_ours(results.folder / name)))
        page, picture = REPORT_FILES
        folder.write(page, report.page(results))
        if chart := report.kpi_picture(results):
            folder.write(picture, chart)
    return results.folder / page


def write_figures(results: Results, path: Path, kinds: list[str]) -> list[Path]:
    figures = {name: content for kind in kinds for name, content in report.figures(results, kind).items()}
    with open_output_folder(path) as folder:
        folder.claim(figures)
        for name, content in figures.items():
            folder.write(name, content)
    return [path / name for name in figures]
