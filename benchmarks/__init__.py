"""Timings against peers and targets. `make bench` runs them; docs/performance.md gives the method."""
