"""What passes between the stand-ins in MicroPython and the desk on the host."""

# To the desk: kind, wire, the board's time in ms, a number, and the length of the data that follow.
REQUEST = "<BBIIH"
POLL = 0  # asks for an answer
SLEEP = 1  # the same with empty buffers; the number is the most that the clock may jump, in ms
WRITE = 2
SET_BAUD = 3  # the number is the rate

# To the board: its time in ms, flags, and the lengths of the rover's and base's bytes that follow.
ANSWER = "<IBII"
ENDED = 1
HURRY = 2  # more waits, and should not be paced
WIFI_DOWN = 4
USB_UNREAD = 8
BUSY = 16  # the loop is held up
