"""The dense loops, in three implementations that give the same bits."""
