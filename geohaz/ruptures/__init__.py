"""Ruptures as flat arrays, in a few shapes. Each can list its pairs of ruptures and sites."""
