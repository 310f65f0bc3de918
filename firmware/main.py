"""Starts the tinyrtk rover at power-up. Ctrl-C stops it and gives the REPL."""

from tinyrtk.device.heap import Packed

with Packed():
    from tinyrtk.device.startup import run

run()
