"""Copies the files that a model can reach into the work folder.

rumoca reads the whole of each library that it is given, which for the standard library takes far longer than the
build. A class can be reached only by its name, so a file is copied only if a copied file mentions that name.
"""

import re
from collections import defaultdict
from pathlib import Path

from harness.export import text

_EXAMPLES = re.compile(r"\bpackage\s+Examples\b.*?\bend\s+Examples\s*;", re.DOTALL)


def stage(roots: list[Path], model: str, folder: Path) -> tuple[list[Path], dict[Path, Path]]:
    """The copies of those roots that are needed, and the original of each copied file. `roots[0]` has the model."""
    wanted = set(text.identifiers(model))
    unreached: dict[str, list[tuple[Path, Path]]] = defaultdict(list)
    copies = [folder / str(number) / text.library_name(root) for number, root in enumerate(roots)]
    copies = [
        copy if root.is_dir() else copy.with_name(f"{copy.name}.mo") for root, copy in zip(roots, copies, strict=True)
    ]
    for root, copy in zip(roots[1:], copies[1:], strict=True):
        unreached[text.library_name(root)].append((root, copy))

    originals = {}
    waiting = [(roots[0], copies[0])]
    while waiting:
        original, copy = waiting.pop()
        if original.is_dir():
            for child in text.children(original):
                unreached[child.stem].append((child, copy / child.name))
            original, copy = original / "package.mo", copy / "package.mo"
        content = text.read(original)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(content, encoding="utf-8")
        originals[copy] = original
        code = text.without_annotations(text.code_of(content))
        # The examples inside a library's own files would draw in most of the rest of it.
        wanted.update(text.identifiers(code if "Examples" in wanted else _EXAMPLES.sub("", code)))
        for name in sorted(wanted & unreached.keys()):
            waiting += unreached.pop(name)
    return [copy for copy in copies if copy.exists()], originals
