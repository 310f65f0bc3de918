"""Orbits, ranges and the atmosphere, in integers that agree on every runtime."""
