"""Grids, points and their ground."""
