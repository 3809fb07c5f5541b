"""`python -m harness` and `harness`. It needs only the standard library until it knows that the rest is there."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

_NEEDED = (
    *("typer", "rich", "pydantic", "numpy", "scipy", "pandas", "matplotlib", "jinja2", "fmpy", "casadi", "highspy"),
    *("rumoca", "OMPython", "pooch", "platformdirs", "filelock", "cloudpickle", "pvlib"),
)


def main() -> None:
    missing = [name for name in _NEEDED if not find_spec(name)]
    if missing:
        _hand_over(missing[0])
    from harness.cli import interrupts

    with interrupts.handled():
        from harness.cli.app import main as command_line

        command_line()


def _hand_over(missing: str) -> None:
    checkout = Path(__file__).resolve().parents[1]
    python = checkout / ".venv" / "bin" / "python"
    if not python.exists() or Path(sys.prefix).resolve() == python.parents[1].resolve():
        advice = f"Run `make fmu` in {checkout}" if (checkout / "Makefile").exists() else "Install the package again"
        print(f"error: this Python lacks {missing}. {advice}.", file=sys.stderr)
        sys.exit(2)
    print("Handing over to .venv, which has the dependencies.", file=sys.stderr, flush=True)
    os.execv(python, [str(python), "-m", "harness", *sys.argv[1:]])


if __name__ == "__main__":
    main()
