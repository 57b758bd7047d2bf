"""Rebuilds the bundled layers: `python -m layers.build`, from the top of the checkout."""
