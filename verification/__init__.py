"""geohaz beside published and independent values. `python -m verification` writes the page."""
