"""The hazard integral, its short cuts, and the layers that come from it."""
