"""Ruptures as flat arrays, in four shapes. Each can list its pairs of ruptures and sites."""
