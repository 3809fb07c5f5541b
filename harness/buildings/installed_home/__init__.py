"""The home whose heat pump runs its own control: its settings, its prediction model, and the checks of its FMU."""
