"""Builds the FMUs of a scenario's buildings, for `build`."""

from pathlib import Path

from harness import buildings
from harness.scenario.loading import Scenario
from harness.scenario.runs import expand, file_name
from harness.study.output_folder import open_output_folder
from harness.study.plan import describe
from harness.system import files
from harness.system.progress import Progress


def export_fmus(scenario: Scenario, out: Path | None, progress: Progress) -> list[Path]:
    """The path of each distinct FMU: its copy in `out`, or else the original."""
    exports: dict[str, Path] = {}
    seen = set()
    for each in expand(scenario):
        if (key := each.building_settings.model_dump_json()) in seen:
            continue
        seen.add(key)
        progress.begin(f"Building {each.building}")
        built = buildings.export(each.building_settings, scenario.settings.study.compiler)
        buildings.prepare(each.building, each.building_settings, built, each.controller_settings.sets_inputs)
        if built.path in exports.values():
            continue
        progress.say(describe(built))
        for warning in built.warnings:
            progress.warn(warning)
        name = file_name(built.model.rpartition(".")[2])
        exports[f"{name}-{built.sha256[:8]}.fmu" if f"{name}.fmu" in exports else f"{name}.fmu"] = built.path
    if out is None:
        return list(exports.values())
    with open_output_folder(out) as folder:
        wanted = {name: path for name, path in exports.items() if not _same(out / name, path)}
        folder.claim(wanted)
        for name, path in wanted.items():
            folder.write(name, path.read_bytes())
    return [out / name for name in exports]


def _same(copy: Path, original: Path) -> bool:
    return copy.is_file() and files.sha256(copy) == files.sha256(original)
