"""Standard input as text that never has to be waited for."""

import _thread
import codecs
import contextlib
import os
import queue
import re
import sys
import threading
from collections.abc import Iterator

_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)?")


class Keyboard:
    def __init__(self, by_key: bool) -> None:
        self.typed = ""  # the unfinished line
        self._arrived: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._after_return = False
        threading.Thread(target=self._listen, args=(by_key,), daemon=True).start()

    def lines(self) -> list[str]:
        finished = []
        while not self._arrived.empty():
            for key in _ESCAPE_SEQUENCE.sub("", self._arrived.get()):
                if key == "\r" or (key == "\n" and not self._after_return):
                    finished.append(self.typed)
                    self.typed = ""
                elif key in "\b\x7f":
                    self.typed = self.typed[:-1]
                elif key == "\x15":
                    self.typed = ""
                elif key.isprintable() or key == "\t":
                    self.typed += key.replace("\t", " ")
                self._after_return = key == "\r"
        return finished

    def _listen(self, by_key: bool) -> None:
        if sys.platform == "win32" and by_key:
            import msvcrt

            while (key := msvcrt.getwch()) != "\x03":
                self._arrived.put(key)
            return _thread.interrupt_main()
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with contextlib.suppress(OSError):
            while data := os.read(0, 4_096):
                self._arrived.put(decoder.decode(data))
        self._arrived.put("\n")  # a last line needs no line end


@contextlib.contextmanager
def keyboard(by_key: bool) -> Iterator[Keyboard]:
    """With `by_key` a terminal hands over each key at once and echoes none."""
    by_key = by_key and os.isatty(0)
    if sys.platform == "win32" or not by_key:
        yield Keyboard(by_key)
        return
    import termios
    import tty

    before = termios.tcgetattr(0)
    tty.setcbreak(0)
    try:
        yield Keyboard(by_key)
    finally:
        termios.tcsetattr(0, termios.TCSAFLUSH, before)
