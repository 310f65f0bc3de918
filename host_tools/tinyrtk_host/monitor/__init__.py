"""Watching a board through its console."""
