"""Time and memory per epoch, on the host or on a board, and how replay scales."""
