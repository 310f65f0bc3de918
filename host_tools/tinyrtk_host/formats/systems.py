"""Satellite systems by their RINEX letters."""

SYSTEM_NAMES = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "R": "GLONASS"}
SKIPPED_NAMES = {"S": "SBAS", "I": "NavIC"}
