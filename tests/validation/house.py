"""Packs house.c into FMUs that have the faults asked for, and a description that is valid unless told otherwise."""

import re
import subprocess
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import fmpy
import numpy as np
from fmpy import fmi2

SOURCE = Path(__file__).with_name("house.c")
TRAITS = sorted(set(re.findall(r"HAS\((\w+)\)", SOURCE.read_text())) - {"trait"})
THREE = [0, 0, 0]
PARAMETERS = {"CAir": (4e5, "J/K"), "UA": (40, "W/K"), "ASol": (1.5, "m2"), "T_start": (293.15, "K"), "yMin": (0, "1")}
INPUTS = {"TOut": (278.15, "K"), "HGloHor": (0, "W/m2"), "QReq_flow": (THREE, "W"), "QInt_flow": (THREE, "W")}
OUTPUTS = {"TZon": (THREE, "K"), "QHea_flow": (THREE, "W"), "PEle": (0, "W"), "EEle": (0, "J")}
OUTPUTS |= {"QMax_flow": (0, "W"), "QCooMax_flow": (0, "W"), "ESto": (0, "J"), "QLos_flow": (0, "W")}
LOCALS = {"state": ([0] * 7, "1"), "der": ([0] * 7, "1"), "seconds": (0, "s")}
ALL = PARAMETERS | INPUTS | OUTPUTS | LOCALS
REFERENCES = dict(zip(ALL, np.cumsum([0, *(np.size(start) for start, _ in ALL.values())]).tolist(), strict=False))


def compile_house(folder):
    starts = np.hstack([start for start, _ in ALL.values()])
    names = ", ".join(f"{name} = {reference}" for name, reference in REFERENCES.items())
    (folder / "names.h").write_text(
        f"enum {{ {names}, COUNT = {len(starts)} }};\nenum {{ {', '.join(TRAITS)}, TRAITS }};\n"
        f"static const double STARTS[] = {{{', '.join(map(str, starts))}}};\n"
    )
    unused = [name for name in dir(fmi2.FMU2Slave) if name.startswith("fmi2")]
    (folder / "rest.c").write_text("".join(f"__attribute__((weak)) int {name}() {{ return 3; }}\n" for name in unused))
    library = folder / "house.so"
    command = ["cc", "-O1", "-shared", "-fPIC", f"-I{folder}", SOURCE, folder / "rest.c", "-o", library, "-lm"]
    subprocess.run(command, check=True)
    return library.read_bytes()


def description(traits, hide, units, offer):
    assert set(traits) <= set(TRAITS)
    guid = "".join(str(int(each in traits)) for each in TRAITS)
    root = Element("fmiModelDescription", fmiVersion="2.0", modelName="House", guid=guid)
    SubElement(
        root, "CoSimulation", {"modelIdentifier": "house", "canHandleVariableCommunicationStepSize": "true"} | offer
    )
    definitions = SubElement(root, "UnitDefinitions")
    for name in sorted({unit for _, unit in ALL.values()} | set(units.values())):
        SubElement(definitions, "Unit", name=name)
    variables = SubElement(root, "ModelVariables")
    indices = {}
    for key, (starts, unit) in ALL.items():
        for at, start in enumerate(np.atleast_1d(starts).tolist() if key not in hide else ()):
            name = f"{key}[{at + 1}]" if np.ndim(starts) else "time" if key == "seconds" else key
            kind = (
                "parameter"
                if key in PARAMETERS
                else "input"
                if key in INPUTS
                else "output"
                if key in OUTPUTS
                else "local"
            )
            variable = SubElement(variables, "ScalarVariable", name=name, valueReference=str(REFERENCES[key] + at))
            variable.attrib |= {"causality": kind, "variability": "fixed" if key in PARAMETERS else "continuous"}
            real = SubElement(variable, "Real", unit=units.get(key, unit))
            real.attrib |= {"start": str(start)} if kind in ("parameter", "input") else {}
            real.attrib |= {"derivative": str(indices["state"][at])} if key == "der" else {}
            indices.setdefault(key, []).append(len(variables))
    structure = SubElement(root, "ModelStructure")
    for tag, keys in {
        "Outputs": OUTPUTS,
        "Derivatives": ["der"],
        "InitialUnknowns": [*OUTPUTS, "state", "der"],
    }.items():
        if listed := [index for key in keys for index in indices.get(key, ())]:
            group = SubElement(structure, tag)
            for index in listed:
                SubElement(group, "Unknown", index=str(index))
    return tostring(root, "unicode")


class Builder:
    def __init__(self, folder):
        self.folder = folder
        self.library = compile_house(folder)
        self.made = 0

    def __call__(self, *traits, hide=(), units=(), offer=(), edit=str):
        """`edit` changes the text of the description."""
        self.made += 1
        path = self.folder / f"house{self.made}.fmu"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("modelDescription.xml", edit(description(traits, hide, dict(units), dict(offer))))
            archive.writestr(f"binaries/{fmpy.platform}/house{fmpy.sharedLibraryExtension}", self.library)
        return path
