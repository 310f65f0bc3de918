"""Real boards: their profiles, their serial ports, and putting the firmware on them."""
