"""Geodesy, map projections and plane geometry."""
