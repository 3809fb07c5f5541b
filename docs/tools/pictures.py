"""Draws the manual's pictures into docs/images: `python -m docs.tools.pictures [NAME ...]`.

A name is a bundled scenario, or `tutorial-` and a tutorial's name. Without names, all pictures are drawn. The studies
are printed and kept, so that the pages' sentences can be checked against them.
"""

import argparse
import io
import shutil
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import harness
from docs.tools import pages
from harness.report import matplotlib_figures

IMAGES = pages.ROOT / "docs" / "images"
SCENARIOS = sorted(file.stem for file in (pages.ROOT / "scenarios").glob("*.toml"))
FIGURES = {
    "horizon": "sweep-controllers.mpc.horizon",
    "forecasts": "sweep-forecast.weather",
}
"""The report's figure for each scenario whose question the KPI chart does not answer."""
FILES = {"office": "kpis"}
"""The picture's name, where it is not the scenario's."""
TUTORIALS = {
    "tutorial-home": {"-log": "house.png", "": "results/my-home", "-pv": "results/with-pv"},
    "tutorial-building": {"": "results/cottage"},
    "tutorial-controller": {"": "results/compare", "-days": "days.png"},
}
"""For the suffix of each picture's name, the results folder or the file that the tutorial leaves behind."""
_WIDTH = 1200
"""In pixels."""


def draw_scenario(name: str, folder: Path, options: argparse.Namespace) -> None:
    if not options.redraw:
        data = ["--data", str(options.paper_data.resolve())] if name == "paper" and options.paper_data else []
        print(pages.execute(["harness", "run", name, *data, "--no-report", "--out", name], folder).stdout)
    figure = matplotlib_figures(harness.Results(folder / name))[FIGURES.get(name, "kpis")]
    save(figure, FILES.get(name, name))


def draw_tutorial(name: str, folder: Path, options: argparse.Namespace) -> None:
    folder /= name
    if not options.redraw:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for done in pages.follow(pages.tutorial(name.removeprefix("tutorial-"))[0], folder):
            print(done.stderr, done.stdout)
    for suffix, left in TUTORIALS[name].items():
        path = folder / left
        save(path if path.is_file() else matplotlib_figures(harness.Results(path))["kpis"], name + suffix)


def save(picture: Figure | Path, name: str) -> None:
    """Writes a PNG with a palette, which is about a third of the size of one in full colour."""
    if isinstance(picture, Figure):
        drawn = io.BytesIO()
        picture.savefig(drawn, format="png", dpi=min(200, _WIDTH / picture.get_figwidth()))
    with Image.open(picture if isinstance(picture, Path) else drawn) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    reduced.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    known = [*SCENARIOS, *TUTORIALS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--results", type=Path, default=pages.ROOT / "results" / "pictures", help="the studies' folder")
    parser.add_argument("--redraw", action="store_true", help="draw from the studies that are there, and run nothing")
    parser.add_argument("--paper-data", type=Path, help="a copy of the data that `paper` would otherwise download")
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(known)):
        parser.error(f"there is no picture of {', '.join(unknown)}. Choose from {', '.join(known)}.")
    options.results.mkdir(parents=True, exist_ok=True)
    for name in options.names or known:
        (draw_tutorial if name in TUTORIALS else draw_scenario)(name, options.results, options)


if __name__ == "__main__":
    main()
