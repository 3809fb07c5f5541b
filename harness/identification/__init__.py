"""Identifies MPC's model of a building, from an experiment on its FMU or from measurements."""
