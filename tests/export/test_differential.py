"""Random models through both compilers. The embedded one must agree with OpenModelica, or refuse the model by name.

Every Real variable is compared after one second, first at the defaults, and then twice with new values for some of the
parameters that both compilers accept. To run it at length, give a range of seeds, and `-s` to see the counts:

    HARNESS_DIFFERENTIAL_SEEDS=1000:2000 pytest -s tests/export/test_differential.py -k many

`python -c "from tests.export.random_models import generate; print(generate(SEED)[1])"` prints the model of a seed.
"""

import os
import random
import re
from collections import Counter

import fmpy
import pytest

from harness.core.errors import InputError
from tests.export import omc_reference
from tests.export.in_process import translated
from tests.export.random_models import generate
from tests.export.running import NO_OMC, running

pytestmark = NO_OMC
BATCH = 60  # models in one OpenModelica build


def differences(fmu, parameters, expected):
    variables = fmpy.read_model_description(fmu.path, validate=False).modelVariables
    listed = {variable.name for variable in variables if variable.type == "Real"}
    with running(fmu, **parameters) as instance:
        instance.step(omc_reference.STOP_TIME)
        found = {name: instance[name] for name in listed & expected.keys()}
    assert "y" in found
    missing = [name for name in expected.keys() - listed if re.search(r"\b[xy]$", name)]
    wrong = [name for name, value in found.items() if value != pytest.approx(expected[name], rel=1e-7)]
    return [f"{name} is {found.get(name)}, not {expected[name]}, with {parameters}" for name in sorted(missing + wrong)]


def compare_batch(folder, seeds, counts):
    """Gives what is wrong, by model."""
    texts = dict(map(generate, seeds))
    valid = omc_reference.accepted(folder, "".join(texts.values()), list(texts))
    counts.update(generated=len(texts), valid=len(valid))
    fmus = {}
    faults = {}
    for name in valid:
        try:
            fmus[name] = translated(folder / name, texts[name], name)
        except InputError as error:
            counts["refused"] += 1
            if not re.search(r"cannot translate (?!Random).*harness install openmodelica", str(error)):
                faults[name] = f"not refused by name: {error}"
        else:
            if unchecked := [warning for warning in fmus[name].warnings if "could not check" in warning]:
                faults[name] = unchecked[0]
    simulation = omc_reference.Simulation(folder / "omc", "".join(texts[name] for name in fmus), list(fmus))
    settable = {}
    for name, defaults in simulation.settable().items():
        variables = fmpy.read_model_description(fmus[name].path, validate=False).modelVariables
        settable[name] = [v.name for v in variables if v.causality == "parameter" and v.name in defaults]
        counts.update(compared=1, settable_in_openmodelica=len(defaults), settable_in_both=len(settable[name]))
    for share in (0, 0.5, 1):
        changes = {}
        for name, parameters in settable.items():
            draw = random.Random(f"{name} {share}")
            changes[name] = {key: draw.uniform(0.5, 3) for key in parameters if draw.random() < share}
        for name, expected in simulation.final_values(changes).items():
            if wrong := differences(fmus[name], changes[name], expected):
                faults.setdefault(name, wrong[0])
    return faults


def assert_agreement_or_refusal(folder, seeds):
    counts = Counter()
    faults = {}
    for start in range(0, len(seeds), BATCH):
        faults |= compare_batch(folder / str(start), seeds[start : start + BATCH], counts)
        print(dict(counts), "faults:", list(faults), flush=True)
    assert not faults, "\n".join(f"{name}: {fault}" for name, fault in faults.items())
    # Refusing every model, or making no parameter settable, must not pass.
    assert counts["compared"] >= 0.4 * counts["generated"]
    assert counts["settable_in_both"] >= 0.8 * counts["settable_in_openmodelica"] > 0


@pytest.mark.slow
def test_a_few_random_models(tmp_path):
    assert_agreement_or_refusal(tmp_path, range(24))


@pytest.mark.long
def test_many_random_models(tmp_path):
    first, last = map(int, os.environ.get("HARNESS_DIFFERENTIAL_SEEDS", "100:220").split(":"))
    assert_agreement_or_refusal(tmp_path, range(first, last))
