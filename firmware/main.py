"""Starts the rover at power-up."""
