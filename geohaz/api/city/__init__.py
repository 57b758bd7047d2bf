"""`geohaz city`: from a place's name to the earthquake section of its plan.

`inputs` chooses what the user did not give. `function` then makes the map, as `hazard_map` does.
`findings` works out what the report says, and `viz.city` puts that into words and figures.
"""
