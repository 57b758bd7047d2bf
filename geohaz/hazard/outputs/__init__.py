"""The layers that a run can ask for."""
