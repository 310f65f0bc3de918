"""The rover on a board: UARTs, NTRIP, console, settings and the main loop."""
