"""What a reader must know before trusting a study's savings, from its `run.json`."""

from typing import Any

_WARNING = "Warning: "


def is_warning(line: str) -> bool:
    """Whether a line in the summary of the data casts doubt on it."""
    return line.lstrip().startswith(_WARNING)


def data_warnings(record: dict[str, Any]) -> list[str]:
    """The warnings in the summaries of the data. One that is indented below a file's line begins with that file."""
    warnings = []
    for entry in record["data"]:
        subject = ""
        for line in "\n".join(entry["summary"]).splitlines():
            is_indented = line[:1].isspace()
            if is_warning(line):
                text = line.strip().removeprefix(_WARNING)
                warnings.append(f"{subject}: {text}" if is_indented and subject else text)
            elif not is_indented:
                subject = line.removeprefix("Data: ").partition(": ")[0]
    return list(dict.fromkeys(warnings))


def is_from_measurements(model: dict[str, Any]) -> bool:
    """Whether an entry of `models` was fitted to a real building's measurements, and not to the FMU."""
    return "measurements" in model["source"].partition(", saved in")[0]


def measured_model_note(record: dict[str, Any]) -> str:
    """Two sentences for a study in which a controller's model comes from measurements, or nothing."""
    buildings = dict.fromkeys(model["building"] for model in record["models"] if is_from_measurements(model))
    if not buildings:
        return ""
    return (
        f"For {', '.join(buildings)}, only the controller's model comes from measurements. The simulated building is "
        "still the scenario's, so the costs and savings hold for the measured one only as far as the two are alike."
    )


def calibration_note(record: dict[str, Any]) -> str:
    """A sentence on how well the simulated house reproduced its log, if the scenario says."""
    check = record["scenario"].get("calibration", {})
    forms = {
        "bias_percent": "a bias of {:+.1f} % in the electricity",
        "daily_cv_rmse_percent": "a daily CV(RMSE) of {:.0f} %",
        "room_error_k": "an error of {:.2f} K in the room temperature",
    }
    parts = [form.format(check[key]) for key, form in forms.items() if check.get(key) is not None]
    return f"On the days that were held back, the calibrated house had {', '.join(parts)}." if parts else ""


def tuned_settings_notes(record: dict[str, Any]) -> list[str]:
    """The settings that `native-tuned` has chosen, in an installer's terms. A sweep's are only in `run.json`."""
    runs = [run for run in record["runs"] if run.get("tuned_settings")]
    if not runs:
        return []
    hindsight = "The tuned settings were chosen with hindsight, for this period's weather and prices."
    if record["varied"]:
        return [f"{hindsight} run.json has those of each run, as `tuned_settings`."]
    return [*map(_tuned_settings, runs), hindsight]


def _tuned_settings(run: dict[str, Any]) -> str:
    chosen = run["tuned_settings"]
    parts = [
        f"a room set-point of {chosen['room_setpoint']:g} °C",
        f"a heating curve of slope {chosen['curve_slope']:g}",
    ]
    parts.append(
        f"a night set-back of {chosen['night_setback']:g} K" if chosen["night_setback"] else "no night set-back"
    )
    if "tank_setpoint" in chosen:
        parts.append(f"hot water at {chosen['tank_setpoint']:g} °C")
    return f"On {run['building']} / {run['comfort']}, {run['controller']} has {', '.join(parts[:-1])} and {parts[-1]}."
