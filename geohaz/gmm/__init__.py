"""Ground-motion models, in plain NumPy."""
