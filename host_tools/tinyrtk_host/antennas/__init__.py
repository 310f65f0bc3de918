"""Receiver antennas: their types, their calibrations, and what they add to each range."""
