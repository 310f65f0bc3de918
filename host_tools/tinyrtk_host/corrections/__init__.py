"""Corrections for the host: from NTRIP casters, TCP servers and serial ports."""
