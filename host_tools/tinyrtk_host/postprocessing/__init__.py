"""What only a finished log allows: both directions, one static position, event marks."""
