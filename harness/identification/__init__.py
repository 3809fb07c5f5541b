"""MPC's model of an unknown building, from an experiment on its FMU or from measurements."""
