"""Reads the files that people have: compressed or not, raw receiver logs or RINEX."""
