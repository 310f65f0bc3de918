"""The float filter and the integer search in numpy. Nothing here imports the firmware."""
