"""Follows a page of the manual as a reader would, for the tests and for the tutorials' pictures.

The paragraph before a block of code says what to do with it: "save … as `FILE`" writes the block to that file, and
"add … to `FILE`" appends it. Each line of an `sh` block is a command. A data file that ships with the
tutorials is copied in when a block names it.
"""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TUTORIALS = ROOT / "docs" / "tutorials"
_BLOCK = re.compile(r"((?:^[^`\n].*\n|^`[^`].*\n)*)\n*^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
_INSTRUCTION = re.compile(r"\b(save|add)\b[^`:.]*\b(?:as|to)\s+`([\w-]+\.\w+)`:\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    introduction: str
    language: str
    text: str

    def commands(self) -> list[list[str]]:
        lines = self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        return [words for line in lines if (words := shlex.split(line, comments=True))]

    def save(self, folder: Path) -> bool:
        """Writes the block where its introduction says, and tells whether it says so."""
        if found := _INSTRUCTION.search(self.introduction):
            file = folder / found[2]
            before = file.read_text(encoding="utf-8") + "\n" if found[1].lower() == "add" else ""
            file.write_text(before + self.text, encoding="utf-8")
        return bool(found)


def blocks(text: str) -> list[Block]:
    return [Block(*found) for found in _BLOCK.findall(text)]


NO_INPUTS = "\n## A model with no inputs\n"
"""The heading of the part of a tutorial that needs OpenModelica."""


def tutorial(name: str) -> tuple[list[Block], list[Block]]:
    """A tutorial's blocks that need nothing but the program, and those that need a case from BOPTEST."""
    text = (TUTORIALS / f"{name}.md").read_text(encoding="utf-8")
    offline, _, boptest = text.partition("\n## A BOPTEST test case\n")
    return blocks(offline.partition(NO_INPUTS)[0]), blocks(boptest)


def execute(words: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    """Runs a `harness` or `python` command with this interpreter, and raises if it fails."""
    program = {"harness": [sys.executable, "-m", "harness"], "python": [sys.executable]}[words[0]]
    done = subprocess.run([*program, *words[1:]], cwd=folder, capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise RuntimeError(f"`{shlex.join(words)}` failed:\n{done.stdout}\n{done.stderr}")
    return done


def follow(steps: Sequence[Block], folder: Path) -> Iterator[subprocess.CompletedProcess[str]]:
    """Does what the blocks say, in order, and yields each command's outcome."""
    for block in steps:
        for file in TUTORIALS.glob("*.csv"):
            if file.name in block.text:
                shutil.copy(file, folder)
        if block.language == "sh":
            yield from (execute(words, folder) for words in block.commands())
        elif not block.save(folder):
            raise ValueError(f"The page does not say where to save this block:\n{block.text}")
