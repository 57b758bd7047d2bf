"""Fault layers and source models. `load` is the way in."""
