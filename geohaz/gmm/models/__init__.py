"""The built-in ground-motion models. Each has a file here, and its coefficients in a CSV."""
