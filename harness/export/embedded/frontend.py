"""Has rumoca parse and flatten the model, and turns its errors into plain messages with a file and a line."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import rumoca

from harness.core.errors import InputError, suggest
from harness.export import modelica_text
from harness.export.embedded import IF_VALID, USE_OPENMODELICA, connections, rephrasing, rumoca_workarounds
from harness.export.embedded.class_collection import collect_classes
from harness.export.embedded.declarations import is_parameter
from harness.export.embedded.values import Node
from harness.export.job import BuildJob
from harness.export.libraries import advice_on

RUMOCA_VERSION = "0.10.2"  # the layout of its flat model changes between versions
_FILE = "staged.mo"
_PLAIN_WORDS = {  # for parts of rumoca's reports
    "derivative role": "the derivative of an input, which jumps at each step, or of a parameter",
    "model algorithm": "this form of algorithm section in a model; the same statements are taken in a function",
    "expression shape mismatch": "an array expression whose size does not fit, or a constructor with two indices; "
    "write the latter as {{… for j in 1:m} for i in 1:n}",
    "requires parameter expression": "a conditional component whose condition it cannot work out when compiling",
    "is filled more than once": "a call that gives an argument for which a short function definition has a default",
    "function-selection identity": "a function that is known by several names, through short definitions",
    "violates constrainedby": "a redeclaration with a class that it does not find to match the constraining class",
    "call-site rank": "an array given to a function or a record for a scalar, as in `Layer layers[2](d={1, 2})` when "
    "the records are then used as a whole",
    "for-equation range": "a for-equation whose range is not made of Integer constants and parameters",
    "unresolved Flat reference": "a modifier that reaches into a sub-model through a short or replaceable class, and "
    "uses a name from outside it",
    "domain binder": "a condition or a call that depends on the index of a sum or an array constructor with `for`",
    "runtime coordinate": "a reference into an array of records or components with a computed subscript, as in "
    "`sum(layers[i].d for i in 1:n)`",
}


class _RefusedError(Exception):
    """rumoca rejected the model. The message is its report."""


class Frontend:
    def __init__(self, job: BuildJob, folder: Path) -> None:
        if rumoca.version() != RUMOCA_VERSION:
            raise InputError(
                f"The embedded compiler needs rumoca {RUMOCA_VERSION}, not {rumoca.version()}. "
                f"Run: pip install rumoca=={RUMOCA_VERSION}"
            )
        self._job = job
        self._staged = collect_classes([job.root, *job.libraries], job.model)
        # rumoca does not count the equations of a partial model. It miscounts some, and `structure` says more.
        self.written = f"{self._staged.text}partial {job.wrapper()}\n"
        self._plain = rumoca_workarounds.reword(self.written)
        self.links: list[connections.Link] = []
        if connections.can_mark(modelica_text.code_of(self._plain)):
            self._plain, self.links = connections.mark(self._plain)
        self._source = self._plain
        self._file = folder / _FILE  # only a name: if it were a file, rumoca would read those beside it too
        os.environ.pop("MODELICAPATH", None)  # or it would add each library a second time, whole
        try:
            self.flat = self._flatten_with_fallbacks()
        except _RefusedError as error:
            raise InputError(self._syntax_error() or self._explain(str(error))) from None

    def refuse_hazards(self) -> None:
        job, code = self._job, modelica_text.code_of(self._plain)
        parameters = [name for name, declaration in self.flat["variables"].items() if is_parameter(declaration)]
        for name, _ in job.structure:
            if name not in parameters:
                raise InputError(f"{job.file}: {job.model} has no parameter {name}. {suggest(name, parameters)}")
        for position, name in rumoca_workarounds.stray_modifiers(code):
            if (place := self._place_at(position)).startswith(str(job.root)):
                raise InputError(f"{place}: a modifier sets {name}, which is not declared. Check its spelling.")
        for position, construct in rumoca_workarounds.hazards(code, connects_are_checked=bool(self.links)):
            place = self._place_at(position)
            raise InputError(f"{place}: the embedded compiler cannot translate {construct}. {USE_OPENMODELICA}")

    def _flatten_with_fallbacks(self) -> Node:
        """Flattens the text as written. If that fails, tries it rephrased, then with more function bodies hidden."""
        hidden: frozenset[str] = frozenset()
        last_refusal = None
        while True:
            try:
                return self._flatten()
            except _RefusedError as error:
                report, tried = str(error), self._source
                if "connection for-equation" in report and self.links and "cardinality" not in tried:
                    self._source = self._plain = connections.leave_only_marks(self._plain)
                    if self._source != tried:
                        continue
                if "ToDae" not in report:
                    raise last_refusal or error from None  # the user has not written the rephrased text
                last_refusal = error
                if "`function" in report:
                    named = {name.rpartition(".")[2] for name in re.findall(r"`([\w.]+)`", report)}
                    suspects = rephrasing.functions_with("algorithm", self._plain)
                    hidden |= (
                        (named & suspects) or rephrasing.functions_with("return", self._plain) - hidden or suspects
                    )
                self._source = rephrasing.rephrase(self._plain, hidden)
                if self._source == tried:
                    raise

    def _flatten(self) -> Node:
        try:
            model = rumoca.Session().loads(self._source, model=self._job.wrapper_name, filename=str(self._file))
        except rumoca.RumocaError as error:
            raise _RefusedError(error) from None
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # which cannot be imported
                raise
            raise _RefusedError(f"failed in ToDae: rumoca broke down ({error})") from None
        flat = json.loads(model.to_json("flat", pretty=False))
        if re.search(r"\bouter\b", code := modelica_text.code_of(self._source)):
            # An outer variable is listed, though every use of it has become one of the inner.
            before = self._source.encode()
            for name, declaration in list(flat["variables"].items()):
                position = len(before[: declaration["source_span"]["start"]].decode())
                prefixes = modelica_text.identifiers(code[code.rfind(";", 0, position) + 1 : position])
                if "outer" in prefixes and "inner" not in prefixes:
                    del flat["variables"][name]
        return flat

    def conditions(self) -> frozenset[str]:
        return rumoca_workarounds.structural_names(modelica_text.code_of(self._plain))

    def warnings(self) -> Iterator[str]:
        code = modelica_text.code_of(self._plain)
        variables = self.flat["variables"].items()
        varying = {"time"} | {name.rpartition(".")[2] for name, declared in variables if not is_parameter(declared)}
        for position, names in rumoca_workarounds.under_conditions("assert", code):
            if names & varying and (place := self._place_at(position)).startswith(str(self._job.root)):
                yield f"{place}: an assert inside an if-equation is not checked. Put the condition into the assert."

    def place(self, span: Node | None) -> str:
        """`file:line` of a piece of the flat model, or else the model's file."""
        return self.place_of(self._source.encode()[: span["start"]].count(b"\n") + 1 if span else 0)

    def _place_at(self, position: int) -> str:
        return self.place_of(self._plain.count("\n", 0, position) + 1)

    def place_of(self, line: int) -> str:
        """The original `file:line` of a line of the collected text."""
        if 0 < line <= len(self._staged.origins):
            file, line = self._staged.origins[line - 1]
            if file.parent != Path(__file__).parent:
                return f"{file}:{line}"
        return str(self._job.file)

    def _syntax_error(self) -> str | None:
        for file in dict.fromkeys(file for file, _ in self._staged.origins):
            try:
                rumoca.format(modelica_text.read(file))
            except RuntimeError as error:
                report = str(error)
                place, cause = re.search(r":(\d+:\d+)\]", report), re.search(r"× (.*)", report)
                hint = re.search(r"help: (.*)", report, re.DOTALL)
                return f"{file}{':' + place[1] if place else ''}: syntax error: {cause[1] if cause else report}" + (
                    f" ({' '.join(hint[1].split())})." if hint else "."
                )
        return None

    def _explain(self, report: str) -> str:
        job = self._job
        unresolved = re.findall(r"unresolved (type|component|function|extends|import)[\w ]*:? ['`]([^'`]+)['`]", report)
        if unresolved:
            kind, name = min(unresolved, key=lambda item: item[0] == "component")  # a missing type causes the rest
            name = name.rpartition(" ")[2].removesuffix(".*")  # of `import SI = Modelica.Units.SI`
            if re.search(rf"\breplaceable\s+function\s+{re.escape(name.rpartition('.')[2])}\b", self._plain):
                return f"{job.file}: the embedded compiler cannot translate the replaceable function {name}. {IF_VALID}"
            advice = advice_on(name, job) if kind != "component" or name.startswith("Modelica.") else None
            return f"{self._mention(name)}: {name} is not declared. {advice or 'Check its spelling and declaration.'}"
        cause = re.sub(r"^.*?(could not be compiled|failed in \w+): ", "", report.partition("\nRelated")[0])
        located = re.compile(rf"\s*\[[^][]*{re.escape(_FILE)}:(\d+):\d+\]")
        line = located.search(report)
        place = self.place_of(int(line[1]) if line else 0)
        cause = located.sub("", cause).rstrip(".").replace("unsupported Flat semantic owner ", "")
        if construct := next((plain for words, plain in _PLAIN_WORDS.items() if words in cause), None):
            return f"{place}: the embedded compiler cannot translate {construct}. {USE_OPENMODELICA}"
        return f"{place}: the embedded compiler cannot translate {job.model}: {cause}. {IF_VALID}"

    def _mention(self, name: str) -> str:
        """The `file:line` at which a name first occurs, which rumoca does not report."""
        code = modelica_text.code_of(self._plain)
        matches = re.finditer(rf"(?<![\w.]){re.escape(name)}(?!\w)", code)
        places = [self._place_at(match.start()) for match in matches]
        return min(places, key=lambda place: not place.startswith(f"{self._job.file}:"), default=str(self._job.file))
