"""The network, and the official data that is fetched from it."""
