"""Small residuals to positions: float filters, integer search and validation."""
