"""Compares the firmware on CPython with the reference and with other runtimes, bit for bit."""
