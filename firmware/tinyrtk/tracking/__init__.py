"""Epochs to small residuals: which signals to follow, their lock, and the model taken off."""
