"""rumoca parses and flattens the model. This module asks it to, and words its errors with their place."""

import json
import re
from pathlib import Path

import rumoca

from harness.errors import InputError
from harness.export import text
from harness.export.embedded.staging import stage
from harness.export.embedded.values import Node
from harness.export.job import Job
from harness.export.libraries import how_to_get

RUMOCA_VERSION = "0.10.2"  # the layout of its flat model changes between versions
USE_OPENMODELICA = "Install OpenModelica (https://openmodelica.org), which is used whenever omc is found."
_CONDITION = re.compile(r"\bif\b((?:(?!\bthen\b)[^;])*);")


class Frontend:
    def __init__(self, job: Job, folder: Path) -> None:
        if rumoca.version() != RUMOCA_VERSION:
            raise InputError(
                f"The embedded compiler needs rumoca {RUMOCA_VERSION}, not {rumoca.version()}. "
                f"Run: pip install rumoca=={RUMOCA_VERSION}"
            )
        self._job = job
        roots, self._originals = stage([job.root, *job.libraries], job.model, folder / "sources")
        # rumoca loads a root only if the text that it is given names it.
        names = " ".join([job.model, *(text.library_name(root) for root in job.libraries)])
        source = f"{job.wrapper()}\n// {names}\n"
        (folder / "wrapper").mkdir()  # it also reads every file beside that text
        try:
            session = rumoca.Session(roots=[str(root) for root in roots])
            self._model = session.loads(source, model=job.wrapper_name, filename=str(folder / "wrapper" / "wrapper.mo"))
        except rumoca.RumocaError as error:
            raise InputError(self._syntax_error() or self._explain(str(error))) from None

    def flat(self) -> Node:
        return json.loads(self._model.to_json("flat", pretty=False))

    def conditions(self) -> frozenset[str]:
        """The identifiers in the conditions of conditional components, of which the flat model keeps no trace."""
        codes = (text.without_annotations(text.code_of(text.read(copy))) for copy in self._originals)
        found = (match for code in codes for match in _CONDITION.findall(re.sub(r"\bend\s+if\b", "", code)))
        return frozenset(name for condition in found for name in text.identifiers(condition))

    def place(self, span: Node | None) -> str:
        """`file:line` of a piece of the flat model, or else the model's file."""
        if span:
            for source, name, content, *_ in self._model.to_dict("dae")["source_map"]["files"]:
                if source == span["source"] and (original := self._originals.get(Path(name))):
                    line = content.encode()[: span["start"]].count(b"\n") + 1
                    return f"{original}:{line}"
        return str(self._job.file)

    def _syntax_error(self) -> str | None:
        for copy, original in self._originals.items():
            try:
                rumoca.format(copy.read_text(encoding="utf-8"))
            except rumoca.RumocaError:
                report = "\n".join(diagnostic.message for diagnostic in rumoca.validate(copy))
                place, cause = re.search(r":(\d+:\d+)\]", report), re.search(r"× (.*)", report)
                hint = re.search(r"help: (.*)", report, re.DOTALL)
                return f"{original}{':' + place[1] if place else ''}: syntax error: {cause[1] if cause else report}" + (
                    f" ({' '.join(hint[1].split())})." if hint else "."
                )
        return None

    def _explain(self, report: str) -> str:
        job = self._job
        for copy, original in self._originals.items():
            report = report.replace(str(copy), str(original))
        unresolved = re.findall(r"unresolved (type|component|function|extends|import)[\w ]*:? '([^']+)'", report)
        if unresolved:
            kind, name = min(unresolved, key=lambda item: item[0] == "component")  # a missing type causes the rest
            known = {text.library_name(root) for root in (job.root, *job.libraries)}
            first, dot, _ = name.partition(".")
            missing = kind != "component" and dot and first not in known
            mend = f"If {first} is a library: {how_to_get(first)}" if missing else "Check its spelling and declaration."
            return f"{self._mention(name)}: {name} is not declared. {mend}"
        if counts := re.search(r"unbalanced model: (\d+) equations, (\d+) unknowns", report):
            return (
                f"{job.file}: {job.model} has {counts[1]} equation(s) for {counts[2]} unknown(s). "
                "Each variable that is not a parameter or an input needs exactly one."
            )
        cause = re.sub(r"^.*?(could not be compiled|failed in \w+): ", "", report.partition("\nRelated")[0])
        return (
            f"{job.file}: the embedded compiler cannot translate {job.model}: {cause.rstrip('.')}. "
            f"Mend the model, or if it is valid Modelica: {USE_OPENMODELICA}"
        )

    def _mention(self, name: str) -> str:
        """Where a name first stands; rumoca does not say."""
        pattern = re.compile(rf"(?<![\w.]){re.escape(name)}(?!\w)")
        for original in sorted(self._originals.values(), key=lambda path: path != self._job.file):
            code = text.without_annotations(text.code_of(text.read(original)))
            if match := pattern.search(code):
                return f"{original}:{code.count(chr(10), 0, match.start()) + 1}"
        return str(self._job.file)
