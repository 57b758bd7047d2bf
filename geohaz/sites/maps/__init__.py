"""Maps of the ground. Each gives a value at any point, or on the cells of a tile."""
