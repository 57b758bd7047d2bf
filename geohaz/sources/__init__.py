"""From a table of faults to flat arrays of ruptures."""
