"""Fits the home with its own control to a house's log, and checks it against the meter. See docs/calibration.md."""
