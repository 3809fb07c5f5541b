"""Builds the FMUs of a scenario's buildings, for `build`."""

from pathlib import Path

from harness import buildings
from harness.export import Wrapper
from harness.plant.exporting import naming_building
from harness.scenario.loading import Scenario
from harness.scenario.runs import expand, file_name
from harness.study.output_folder import open_output_folder
from harness.study.plan import describe
from harness.system import files
from harness.system.progress import Progress


def export_fmus(scenario: Scenario, out: Path | None, progress: Progress) -> list[Path]:
    """The path of each distinct FMU: its copy in `out`, or else the original. `out` also gets any wrapper's text."""
    exports: dict[str, Path] = {}
    texts: dict[str, bytes] = {}
    seen = set()
    for each in expand(scenario):
        if (key := each.building_settings.model_dump_json()) in seen:
            continue
        seen.add(key)
        progress.begin(f"Building {each.building}")
        with naming_building(each.building, each.building_settings):
            built = buildings.export(each.building_settings, scenario.settings.study.compiler)
        buildings.prepare(each.building, each.building_settings, built, each.controller_settings.sets_inputs)
        if built.path in exports.values():
            continue
        progress.say(describe(built))
        for warning in built.warnings:
            progress.warn(warning)
        name = file_name(built.model.rpartition(".")[2])
        stem = f"{name}-{built.sha256[:8]}" if f"{name}.fmu" in exports else name
        exports[f"{stem}.fmu"] = built.path
        if built.wrapper:
            texts[f"{stem}.wrapper.txt"] = _listing(built.wrapper).encode()
    if out is None:
        return list(exports.values())
    with open_output_folder(out) as folder:
        wanted = {name: path for name, path in exports.items() if not _same(out / name, path)}
        changed = {name: text for name, text in texts.items() if not _holds(out / name, text)}
        folder.claim([*wanted, *changed])
        for name, path in wanted.items():
            folder.write(name, path.read_bytes())
        for name, text in changed.items():
            folder.write(name, text)
    for name in texts:
        progress.say(f"The generated wrapper is in {out / name}")
    return [out / name for name in exports]


def _listing(wrapper: Wrapper) -> str:
    """The wrapper, and then the copies of the classes that were edited for it."""
    copies = (f"// This copy was loaded in place of {each.name}.\n{each.text}" for each in wrapper.code.classes)
    return "\n\n".join([wrapper.code.text, *copies])


def _holds(file: Path, content: bytes) -> bool:
    return file.is_file() and file.read_bytes() == content


def _same(copy: Path, original: Path) -> bool:
    return copy.is_file() and files.sha256(copy) == files.sha256(original)
