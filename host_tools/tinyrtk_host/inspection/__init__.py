"""What a log holds, and what it lacks for RTK."""
