"""Corrects known faults in the C sources of an OpenModelica FMU, before they are compiled.

Each correction applies only where the faulty text is found, so a version without the fault is left alone.
"""

import re
from pathlib import Path
from typing import NamedTuple


class Correction(NamedTuple):
    files: str
    """A glob pattern below the FMU's `sources` folder."""
    pattern: str
    replacement: str


_CORRECTIONS = (
    # Relations have a small hysteresis, so `u > 0` stays true when u returns to exactly 0, and `u >= 1` stays false
    # when u rises to exactly 1. Inputs and schedules do land on such values, and a strict relation is false there.
    Correction(
        "simulation/solver/model_help.c",
        r"(modelica_boolean (?:Less|Greater)ZC\(double a, double b,[^)]*\)\s*\{)",
        r"\1 if (a == b) return 0;",
    ),
    # Event indicators are computed without the equations that only they depend on, so such events would be found late.
    Correction(
        "fmi-export/fmu2_model_interface.c*",
        r"((comp->fmuData->callback->function_ZeroCrossings)\(comp->fmuData, comp->threadData,)",
        r"\2Equations(comp->fmuData, comp->threadData); \1",
    ),
    # The history of a delay is a ring buffer. When it outgrows 1,024 points, those that had wrapped round are lost.
    Correction(
        "util/ringbuffer.c",
        r"(rb->bufferSize \*= 2;\s*rb->buffer = realloc\([^;]*;\s*assertStreamPrint\([^;]*;)\s*\}",
        r"\1 memcpy((char*)rb->buffer + rb->bufferSize / 2 * rb->itemSize, rb->buffer, "
        r"rb->firstElement * rb->itemSize); }",
    ),
    # A delay takes the start time from a field that is left at 0, and so extrapolates its history after a later start.
    Correction(
        "fmi-export/fmu2_model_interface.c*",
        r"(comp->startTime = startTime;)",
        r"\1 comp->fmuData->simulationInfo->startTime = startTime;",
    ),
    # Every instance would list its solver's settings on the standard output.
    Correction("fmi-export/fmu_read_flags.c", r"(useStream\[\w*LOG_SOLVER\] = )1;", r"\g<1>0;"),
    # CVODE is a multistep method, and must restart where the inputs jump. Its error test alone misses a jump now and
    # then, which puts the office 3e-4 K off at a tolerance of 1e-12.
    Correction(
        "fmi-export/fmu2_model_interface.c*",
        r"if \(set(Real|Integer|Boolean)\(comp, vr\[i\], value\[i\]\) != fmi2OK\)",
        r"if (comp->solverInfo && get\1(comp, vr[i]) != value[i]) comp->solverInfo->didEventStep = 1; \g<0>",
    ),
    # The unknowns of a linear system are looked up among the variables even if they are parameters with `fixed=false`.
    # That reads out of bounds, and crashes some instantiations. The linear solvers make no use of these attributes.
    Correction(
        "*_03lsy*.c",
        r"(linearSystemData->(?:nominal|min|max)\[i\] *= )data->modelData->realVarsData\[indices\[i\]\][.\w]*;",
        r"\g<1>1;",
    ),
    # A failed assertion jumps past the solver that would try another point, and often to a place that no longer exists.
    # Media assert their range, so a trial point would end the initialisation or crash the process.
    Correction(
        "fmi-export/fmu2_model_interface.c*",
        r"(omc_assert_fmi_common\(threadData, fmi2Error,[^;]*;\s*va_end\(args\);)",
        r"\1 if (threadData->simulationJumpBuffer) longjmp(*threadData->simulationJumpBuffer, 1);",
    ),
    # If the first guess already solves a nonlinear system, the result is taken from a vector that holds the previous
    # solution, or zeros at the start. A library's compressor that starts switched off then has a temperature of 0 K.
    Correction(
        "simulation/solver/nonlinearSolverHomotopy.c",
        r"(?s)(Try to get out of here(?:(?!\belse\b).)*?vecCopy\(homotopyData->n, homotopyData->x)(, nlsData->nlsx\))",
        r"\g<1>0\2",
    ),
    # CVODE is told that a failed trial point is fatal, although a shorter step would avoid it.
    Correction("simulation/solver/cvode_solver.c", r"(if \(!success\)\s*\{\s*retVal = )-1;", r"\g<1>1;"),
    # CVODE gives up after 1,000 steps in one exchange, which a stiff model can need after a start or a jump.
    Correction("simulation/solver/cvode_solver.c", r"(CVodeSetMaxNumSteps\([^,]*, )1000\)", r"\g<1>20000)"),
)


def correct(sources: Path) -> None:
    for files, pattern, replacement in _CORRECTIONS:
        for file in sources.glob(files):
            corrected, count = re.subn(pattern, replacement, file.read_text("latin-1"))
            if count:
                file.write_text(corrected, "latin-1")
