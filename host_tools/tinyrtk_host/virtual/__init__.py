"""The shipped firmware in a real MicroPython interpreter, with logs in place of receivers."""
