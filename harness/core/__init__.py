"""What every other package uses: channels, conditions, the trace, actions, units and errors."""
