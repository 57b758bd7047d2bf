"""Readers for faults, ground, sites and presets."""
