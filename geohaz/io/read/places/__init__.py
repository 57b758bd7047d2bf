"""The limits, zones and people of a place."""
