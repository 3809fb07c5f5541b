"""The home: its parameters from what its owner knows, its CasADi model, and the checks of its FMU against that."""
