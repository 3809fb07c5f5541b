"""Any FMU, whatever it models: its archive, its description, and its instances for co-simulation or model exchange."""
