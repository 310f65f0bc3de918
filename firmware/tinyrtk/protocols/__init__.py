"""Bytes to observations and ephemerides; NMEA out."""
