"""Single-frequency precise point positioning: precise products in place of broadcast ones."""
