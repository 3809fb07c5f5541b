"""Checks rumoca's flat model against a second, independent reading of the Modelica text.

rumoca can lose a modifier, look a name up in the wrong scope, or replace a parameter by its default, all without an
error. So the text is parsed (`syntax`) and instantiated (`instances`) again, and what the language prescribes
(`prescribed`) is compared with the flat model at random points (`sampling`).

- A variable, value or equation that differs with the parameters at their defaults refuses the model.
- A binding or start value that differs only at other values is replaced by the prescribed one. So are a wrong `fixed`
  or `unit`, and a missing initial equation is put back.
- Any other parameter whose effect would be wrong is made not settable.
"""

from harness.export.embedded.crosscheck.comparison import MismatchError, checked_lowering

__all__ = ["MismatchError", "checked_lowering"]
