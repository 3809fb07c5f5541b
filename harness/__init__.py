"""Heat Pump Harness."""
