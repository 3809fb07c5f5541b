"""Guesses a building's variable mapping from the names, units and descriptions in its FMU, for `harness inspect`."""
