"""The checks of the co-simulation. docs/validation.md defines each of them."""
