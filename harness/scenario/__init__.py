"""Reads a scenario file into validated, frozen settings, and expands those into a list of runs."""
