"""Pictures of solutions, drawn with matplotlib and needing no display."""
