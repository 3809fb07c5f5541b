"""Writes model.c: the model's routines, and the tables that model.h describes."""

import dataclasses
import math
from collections.abc import Iterable

from harness.export.embedded import pattern
from harness.export.embedded.dae import DaeVariable, VariableRole
from harness.export.embedded.program import Program, Stage, TapedLoop
from harness.export.embedded.routines import Routines, literal
from harness.export.embedded.structure import listing


def quoted(text: str) -> str:
    """A C string literal, with every special character escaped."""
    safe = (chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}" for byte in text.encode())
    return f'"{"".join(safe)}"'


def _table(kind: str, items: Iterable[object]) -> str:
    """A constant C array. It gets one extra entry, because C does not allow empty arrays."""
    return f"(const {kind}[]){{" + "".join(f"{item},\n" for item in items) + ("{0}}" if kind[0].isupper() else "0}")


def model_source(program: Program, guid: str) -> str:
    return _Writer(program).write(guid)


class _Writer:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._symbol_count = 1 + len(program.symbols)
        self._routines = Routines(program.tape, self._symbol_count)
        self._known: set[int] = set()

    def write(self, guid: str) -> str:
        program = self._program
        fields = self._tasks() | self._tables() | {"guid": quoted(guid), "slot_count": len(self._routines.slots)}
        fields |= {
            "variable_count": len(program.variables),
            "setting_count": len(program.settings),
            "loop_count": len(program.loops),
            "initial_loop_count": len(program.initial_loops),
            "largest_loop": max((len(loop.variables) for loop in program.loops + program.initial_loops), default=0),
            "first_state": program.first_state,
            "first_guess": program.first_guess,
            "uses_time": int(any(program.sources[position] & 1 for position in program.derivatives)),
        }
        members = (f".{name} = {value}," for name, value in fields.items())
        head = ["#include <math.h>", '#include "model.h"']
        return "\n".join([*head, *self._routines.write(), "const Model model = {", *members, "};", ""])

    def _tasks(self) -> dict[str, object]:
        program, tape = self._program, self._program.tape
        symbols = set(range(self._symbol_count))
        needed = tape.needed_for([*tape.results, *program.switches], symbols)
        for name, stage in (("parameters", Stage.PARAMETERS), ("inputs", Stage.INPUTS)):
            self._routines.add(name, [position for position in needed if program.stages[position] is stage])
        held = symbols | {position for position in needed if program.stages[position] < Stage.EVERYTHING}
        tasks: dict[str, object] = {"parameters": "parameters", "inputs": "inputs"}

        self._known = set(held)
        tasks["loops"] = self._loops("loop", program.loops)
        tasks["derivatives"] = self._task("derivatives", program.derivatives)
        tasks["conditions"] = self._task("conditions", program.conditions())
        tasks["checks"] = self._task("checks", program.checks, also=program.position.values())
        self._known = set(held)
        tasks["guesses"] = self._task("guesses", program.guesses)
        tasks["initial_loops"] = self._loops("initial_loop", program.initial_loops)
        tasks["initial"] = self._task("initial", program.initial)
        self._known = set(held)
        tasks["switches"] = self._task("switches", program.switches)
        return tasks

    def _task(self, name: str, results: list[int], also: Iterable[int] = ()) -> str:
        positions = self._program.tape.needed_for([*results, *also], self._known)
        self._known.update(positions)
        self._routines.add(name, positions)
        return f"{{{name}, {len(results)}, {_table('int', map(self._routines.slot, results))}}}"

    def _loops(self, name: str, loops: list[TapedLoop]) -> str:
        entries = []
        for number, loop in enumerate(loops):
            task = self._task(f"{name}{number}", loop.residuals)
            entries.append(f"{{{task}, {loop.first_unknown}, {quoted(listing(loop.variables))}}}")
        return _table("Loop", entries)

    def _tables(self) -> dict[str, object]:
        program = self._program
        assertions = (f"{{{quoted(a.message)}, {a.only_warns:d}, {a.only_at_start:d}}}" for a in program.assertions)
        return {
            "variables": _table("Variable", map(self._variable, program.variables)),
            "settings": _table("Setting", map(_setting, program.settings)),
            "nominal": _table("double", [1, *(literal(abs(variable.nominal or 1)) for variable in program.symbols)]),
            "state_names": _table("char *const", (quoted(state.name) for state in program.dae.states)),
            "assertions": _table("Assertion", assertions),
            "initial_targets": _table("int", program.initial_targets),
            "pattern": self._pattern(),
        }

    def _variable(self, variable: DaeVariable) -> str:
        program = self._program
        position = program.position[variable]
        access = variable.role.name if variable.role in (VariableRole.PARAMETER, VariableRole.INPUT) else "CALCULATED"
        is_stored = position < program.first_state + len(program.dae.states)
        stage = Stage.NOTHING if is_stored else program.stages[position]
        slot = self._routines.slot(position)
        return f"{{{quoted(variable.name)}, {slot}, {variable.type.upper()}, {access}, {stage.name}}}"

    def _pattern(self) -> str:
        prepared = pattern.prepare(self._program.jacobian_rows())
        tables = (f".{name} = {_table('int', items)}" for name, items in dataclasses.asdict(prepared).items())
        return f"{{{', '.join(tables)}, .colours = {max(prepared.state_colour, default=-1) + 1}}}"


def _setting(variable: DaeVariable) -> str:
    lowest = -math.inf if variable.minimum is None else variable.minimum
    highest = math.inf if variable.maximum is None else variable.maximum
    return f"{{{literal(variable.start)}, {literal(lowest)}, {literal(highest)}}}"
