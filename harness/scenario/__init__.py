"""TOML to validated, frozen objects, and those to a list of runs."""
