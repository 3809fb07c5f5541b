"""Finds a construct that OpenModelica 1.26 compiles wrongly without a warning.

Given `model B = A(k=2);`, a class that `extends B` gets the default value of `k` instead of 2.
"""

import re

from harness.core.errors import InputError
from harness.export import modelica_text
from harness.export.job import BuildJob
from harness.export.libraries import LARGE_PACKAGE


def refuse_lost_modifiers(job: BuildJob) -> None:
    """Raises InputError if the model's package or a small library extends a short class that has modifiers."""
    packages = [modelica_text.files_of(root) for root in (job.root, *job.libraries)]
    contents = {file: modelica_text.read(file) for files in packages for file in files}
    definitions: dict[str, dict[str, str]] = {}

    def defined_as(short_name: str) -> dict[str, str]:
        """For each class of this name, by its full name, the code that follows the name."""
        if short_name not in definitions:
            mention = re.compile(rf"\b(?:model|block|class|record|package|function)\s+{short_name}\b")
            codes = (
                modelica_text.code_of(each) for each in contents.values() if short_name in each and mention.search(each)
            )
            definitions[short_name] = {
                f".{modelica_text.within(code)}.{found.name}": code[found.start : found.end].split(short_name, 1)[1]
                for code in codes
                for found in modelica_text.classes(code)
                if found.short_name == short_name
            }
        return definitions[short_name]

    def has_modifier(name: str, depth: int = 0) -> bool:
        """Whether every class that the name could mean is a short one with a modifier, or an alias of such a one."""
        meant = [code for full, code in defined_as(name.rpartition(".")[2]).items() if full.endswith(f".{name}")]
        shorts = [re.match(rf"\s*=\s*({modelica_text.NAME})\s*(\(\s*\w)?", code) for code in meant]
        return bool(shorts) and all(
            short and (short[2] or (depth < 5 and has_modifier(short[1], depth + 1))) for short in shorts
        )

    for file in (file for files in packages if len(files) <= LARGE_PACKAGE for file in files):
        code = modelica_text.code_of(contents[file])
        for clause in re.finditer(rf"\bextends\s+({modelica_text.NAME})", code):
            if has_modifier(clause[1]):
                line = code.count("\n", 0, clause.start()) + 1
                raise InputError(
                    f"{file}:{line}: OpenModelica would drop the modifiers of the short class {clause[1]} in this "
                    "`extends`. Define that class in the long form: `model B extends A(k=2); end B;`."
                )
