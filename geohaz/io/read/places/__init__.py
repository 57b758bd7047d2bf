"""Named places, their limits and people, and the base map."""
