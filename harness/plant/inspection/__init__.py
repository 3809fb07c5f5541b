"""Guesses a building's signal mapping from the names, units and descriptions in its FMU, for `harness inspect`."""
