"""The ground, and tables of sites."""
