"""Timings against peers and targets. `make testbed` runs them; docs/performance.md gives the method."""
