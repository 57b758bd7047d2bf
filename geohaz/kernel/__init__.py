"""Compiled distance and exceedance loops: arrays in, arrays out."""
