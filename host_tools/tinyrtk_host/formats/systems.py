"""Satellite systems by their RINEX letters."""

SYSTEM_NAMES = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "R": "GLONASS"}
SKIPPED_NAMES = {"R": "GLONASS", "S": "SBAS", "I": "NavIC"}
