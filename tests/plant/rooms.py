"""Packs rooms.c into FMUs of any version, names and units, and gives the closed form of its physics."""

import subprocess
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import fmpy
import numpy as np
from fmpy import fmi2, fmi3

from harness.buildings import export, prepare
from harness.scenario.building import BuildingSettings

HEAT_FLOW, VALVE, P_THERMOSTAT, PI_THERMOSTAT, WINDING_PI, ON_OFF, HYSTERESIS, REVERSIBLE, LATCHING_VALVE = range(9)
NAN_OUTPUT, STEP_ERROR, ENDS, IGNORES_PARAMETER, NAN_DERIVATIVE, CHATTERS, CRASHES, HANGS, GETS_STUCK = range(1, 10)

PARAMETERS = {
    **{"C": [2e6, 3e6], "R": 0.02, "T_start": 293.15, "rated": [2500, 1500], "gain": 1000, "exponent": 1},
    **{"law": HEAT_FLOW, "least": 0, "powerLag": 0, "heatLag": 0, "lazy": 0, "fixedStep": 0, "stoveTime": 1e12},
    **{"degree": 1, "zero": 0, "watt": 1, "joule": 1, "fault": 0, "faultTime": 0, "heatSign": 1, "silent": 0},
    **{"shortestStep": 0, "roundsUpTo": 0, "longestStep": 1e12, "stateless": 0},
}
INPUTS = {"TOut": 278.15, "HGloHor": 0, "control": [0, 0], "cooler": [0, 0], "QInt_flow": [0, 0], "extra": 0}
OUTPUTS = {"TZon": [0, 0], "QHea_flow": [0, 0], "PEle": 0, "EEle": 0, "QMax_flow": 0, "QCooMax_flow": 0}
STARTS = PARAMETERS | INPUTS | OUTPUTS
REFERENCES = dict(zip(STARTS, np.cumsum([0, *map(np.size, STARTS.values())]).tolist(), strict=False))
STANDARD = {
    "TOut": {"unit": "K"},
    "HGloHor": {"unit": "W/m2"},
    "control": {"name": "QReq_flow", "unit": "W"},
    "cooler": None,
    "QInt_flow": None,
    "extra": None,
    "TZon": {"unit": "K"},
    "QHea_flow": {"unit": "W"},
    "PEle": {"unit": "W"},
    "EEle": {"unit": "J"},
    "QMax_flow": {"unit": "W"},
    "QCooMax_flow": {"unit": "W"},
    "R": {"unit": "K/W", "min": "0"},
}
CELSIUS = {"zero": 273.15}
FAHRENHEIT = {"degree": 5 / 9, "zero": 459.67 * 5 / 9}
STEP = 900.0
COLD = 273.15
CAPACITY = 4000
COP = 3
"""At `COLD`. They rise by 50 W and 0.05 for each kelvin."""


def exact(temperature, heat, outdoor=COLD, irradiance=0.0, seconds=STEP):
    resistance = PARAMETERS["R"]
    settled = outdoor + resistance * (np.asarray(heat) + 2 * irradiance)
    return settled + (temperature - settled) * np.exp(-seconds / resistance / np.array(PARAMETERS["C"]))


def compile_rooms(folder, *flags):
    """FMPy wants every FMI function, so those that rooms.c lacks are weak ones that return an error."""
    starts = np.hstack(list(STARTS.values()))
    names = ", ".join(f"{name} = {reference}" for name, reference in REFERENCES.items())
    (folder / "names.h").write_text(
        f"enum {{ {names}, COUNT = {len(starts)} }};\n"
        f"static const double STARTS[] = {{{', '.join(map(str, starts))}}};\n"
    )
    classes = fmi2.FMU2Slave, fmi2.FMU2Model, fmi3.FMU3Slave, fmi3.FMU3Model
    functions = {name for each in classes for name in dir(each) if name.startswith(("fmi2", "fmi3"))}
    (folder / "rest.c").write_text(
        "".join(f"__attribute__((weak)) int {name}() {{ return 3; }}\n" for name in functions)
    )
    source = Path(__file__).with_name("rooms.c")
    library = folder / "rooms.so"
    command = ["cc", "-O1", "-shared", "-fPIC", f"-I{folder}", source, folder / "rest.c", "-o", library, "-lm", *flags]
    subprocess.run(command, check=True)
    return library.read_bytes()


def _add_variables(parent, version, key, changes):
    attributes = {"name": key, "type": "Real" if version == 2 else "Float64"} | changes
    causality = "parameter" if key in PARAMETERS else "input" if key in INPUTS else "output"
    alias = attributes.pop("alias", None)
    initial = attributes.pop("initial", None)
    name = attributes.pop("name")
    kind = attributes.pop("type")
    outer = {"causality": attributes.pop("causality", causality), "description": attributes.pop("description", "")}
    outer["variability"] = (
        "fixed" if key in PARAMETERS else "discrete" if kind in ("Boolean", "Integer") else "continuous"
    )
    outer |= {"initial": initial} if initial else {}
    starts = np.atleast_1d(attributes.pop("start", STARTS[key])).tolist()
    if version == 3 and len(starts) == 2 and isinstance(name, str):
        elements = [(name, 1000 + REFERENCES[key], " ".join(map(str, starts)))]
    else:
        names = name if isinstance(name, list) else [f"{name}[1]", f"{name}[2]"] if len(starts) == 2 else [name]
        elements = [(each, REFERENCES[key] + index, str(starts[index])) for index, each in enumerate(names)]
    for each, reference, start in elements:
        inner = attributes | ({} if key in OUTPUTS else {"start": start})
        variable = SubElement(parent, "ScalarVariable" if version == 2 else kind, outer, name=each)
        variable.set("valueReference", str(reference))
        (SubElement(variable, kind) if version == 2 else variable).attrib.update(inner)
        if reference >= 1000:
            SubElement(variable, "Dimension", start="2")
        if alias:
            SubElement(variable, "Alias", name=alias)


def description(version, interfaces, signals, offer, root_attributes, experiment):
    root = Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName="Rooms", generationTool="cc 1.0")
    root.attrib |= (
        {"guid": "rooms", "numberOfEventIndicators": "2"} if version == 2 else {"instantiationToken": "rooms"}
    )
    root.attrib |= root_attributes
    for interface in interfaces:
        SubElement(
            root, interface, {"modelIdentifier": "rooms", "canHandleVariableCommunicationStepSize": "true"} | offer
        )
    odd_unit = SubElement(SubElement(root, "UnitDefinitions"), "Unit", name="Btu/h")
    SubElement(odd_unit, "BaseUnit", kg="1", m="2", s="-3", factor="0.29307107")
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    if experiment:
        SubElement(root, "DefaultExperiment", experiment)
    variables = SubElement(root, "ModelVariables")
    for key in STARTS:
        if (changes := (STANDARD | signals).get(key, {})) is not None:
            _add_variables(variables, version, key, changes)
    structure = SubElement(root, "ModelStructure")
    # Only the numbers of states and indicators are read, so all entries point at one scalar.
    for _ in range(8):
        if version == 2:
            SubElement(SubElement(structure, "Derivatives"), "Unknown", index="1")
        else:
            SubElement(structure, "ContinuousStateDerivative", valueReference=str(REFERENCES["R"]))
    for _ in range(2 * (version == 3)):
        SubElement(structure, "EventIndicator", valueReference=str(REFERENCES["R"]))
    return tostring(root)


class Workshop:
    """Makes FMUs. `signals` changes the attributes of a variable of rooms.c, or with None hides it."""

    def __init__(self, folder):
        self.folder = folder
        self.library = compile_rooms(folder)
        self.made = 0

    def fmu(
        self,
        signals=(),
        version=2,
        exchange=False,
        both=False,
        offer=(),
        root=(),
        files=(),
        platform=None,
        experiment=None,
        lenient=False,
    ):
        """A `lenient` FMU passes for OpenModelica's, and like those it lets outputs be read after inputs are set."""
        if lenient:
            root = {
                "generationTool": "OpenModelica v1.26.3",
                "guid" if version == 2 else "instantiationToken": "rooms 2",
            }
            files = {"resources/rooms_flags.json": '{"s": "cvode"}', **dict(files)}
        interfaces = ["ModelExchange", "CoSimulation"] if both else ["ModelExchange" if exchange else "CoSimulation"]
        platform = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
        contents = {
            "modelDescription.xml": description(
                version, interfaces, dict(signals), dict(offer), dict(root), experiment
            ),
            f"binaries/{platform}/rooms{fmpy.sharedLibraryExtension}": self.library,
        }
        self.made += 1
        path = self.folder / f"rooms{self.made}.fmu"
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (contents | dict(files)).items():
                if content is not None:
                    archive.writestr(name, content)
        return path


def building(fmu, **keys):
    settings = BuildingSettings(fmu=fmu, **keys)
    return prepare("rooms", settings, export(settings))


def drive(plant, requests, limit=np.inf, cooling=False):
    """Steps through the requests at `COLD`. Returns the final temperatures, and each step's energy and heat."""
    results = []
    for request in requests:
        plant.sense(COLD, 0.0, cooling)
        results.append(plant.advance(np.array(request, dtype=float), limit))
    energies, heats = zip(*results, strict=True)
    return plant.sense(COLD, 0.0, cooling)[0], np.array(energies), heats
