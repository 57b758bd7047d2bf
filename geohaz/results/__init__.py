"""Results as plain data: layers, their classes, a map, and its summary by zone."""
