"""The only code that touches users' paths."""
