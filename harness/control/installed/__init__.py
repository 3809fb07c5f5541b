"""The controllers that reach a heat pump only through the inputs of its own control."""
