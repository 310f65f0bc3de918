"""Hsieh and Wu's methods in the paper's own form, which is too heavy for a board."""
