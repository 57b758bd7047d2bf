"""A city's report: the earthquake section of a hazard mitigation plan, as one page."""
