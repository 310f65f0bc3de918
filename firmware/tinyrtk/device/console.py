"""The serial console: whole lines out, and a line editor that never waits for a key."""

import select
from binascii import a2b_base64

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.settings import NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_LINE = const(800)
_KEYS_PER_POLL = const(64)
_SHOWN = const(72)  # a longer echo would wrap, and could not be redrawn
_STALL_MS = const(400)
_FIRST_PAUSE_MS = const(5_000)
_LONGEST_PAUSE_MS = const(60_000)
_ESCAPE = const(0x1B)
# Corrections come as base64 between these two. The end is Ctrl-U, which erases a line, so a frame
# whose start was lost leaves nothing behind.
FRAME_START = const(0x1F)
FRAME_END = const(0x15)
LONGEST_FRAME = const(320)


def _ready(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    return getattr(poller, "ipoll", poller.poll)  # ipoll allocates nothing


def masked(line: str) -> str:
    """A typed line with stars for whatever could be a password, even after a misspelt name."""
    words = line.lower().replace("=", " ").replace("-", "_").replace(":", " ").split(" ")
    end, after_set = 0, False
    for word in words:
        end += len(word) + 1
        if "pas" in word or (word and after_set and word not in NAMES):
            return line[:end] + "*" * len(line[end:])
        after_set = word == "set" or (after_set and not word)
    return line


class Console:
    """`source` and `sink` are binary streams. What is being typed stays below the output."""

    def __init__(self, source: "Any", sink: "Any") -> None:
        self._source = source
        self._sink = sink
        self._readable = _ready(source, select.POLLIN)
        self._writable = _ready(sink, select.POLLOUT)
        self._key = bytearray(1)
        self._typed = bytearray()
        self._echo = ""
        self._escape = 0  # 1 after ESC, 2 inside a sequence such as an arrow key
        self._frame = bytearray(LONGEST_FRAME)
        self._framed = -1  # the length of an open frame
        self._stalled_ms = 0
        self._pause_ms = 0  # after a write that a host did not take; 0 while it reads
        self._was_full = False
        self.skipped = 0  # writes that a host did not take
        self.quiet = False  # no messages and no echo: sentences alone
        self.corrections = b""  # the frame that the last `read_line` finished, if any

    def write(self, lines: str) -> None:
        """`lines` ends in CR LF."""
        if self._echo:
            lines = "\r" + " " * len(self._echo) + "\r" + lines + self._echo
        self._send(lines)

    def say(self, message: str) -> None:
        """Messages start with #, which NMEA readers skip."""
        if self.quiet:
            return
        for line in message.replace("\r", "").split("\n"):
            self.write("# " + line + "\r\n")

    def read_line(self) -> str:
        """A finished line, or an empty one."""
        keys, self.corrections = 0, b""
        while keys < _KEYS_PER_POLL and self._framed < 0 and self._next_key():
            key = self._key[0]
            if key == FRAME_START:
                self._framed = 0
                break
            keys += 1
            if key in (10, 13):
                self._pause_ms = 0  # whoever types a line reads the answer
                self._escape = 0
                if self._typed:
                    return self._finish()
            else:
                self._edit(key)
        if 0 < keys < _KEYS_PER_POLL:
            self._show(self._prompt() if self._typed else "")
        if self._framed >= 0:
            self._read_frame()
        return ""

    def _read_frame(self) -> None:
        # Key by key, because a longer read would wait for a host that stopped in mid-frame.
        frame, length = self._frame, self._framed
        while self._next_key():
            key = self._key[0]
            if key > 32 and length < LONGEST_FRAME:
                frame[length] = key
                length += 1
                continue
            if key == FRAME_END and not length & 3:
                try:
                    self.corrections = a2b_base64(frame[:length])
                except ValueError:
                    pass  # the decoder counts the gap as a corrupt frame
            length = 0 if key == FRAME_START else -1
            break
        self._framed = length

    def _next_key(self) -> bool:
        if self._source is not None:
            for _ in self._readable(0):
                if self._source.readinto(self._key):
                    return True
                self._source = None  # only a redirected input ends; its last line still counts
                self._key[0] = 10
                return True
        return False

    def _edit(self, key: int) -> None:
        typed = self._typed
        if key == _ESCAPE:
            self._escape = 1
        elif self._escape == 1:
            self._escape = 2 if key in (0x5B, 0x4F) else 0
        elif self._escape:
            self._escape = 0 if key >= 0x40 else 2
        elif len(typed) > LONGEST_LINE:
            pass  # too long for good: a line with its middle missing must not run
        elif key in (8, 127):
            end = len(typed) - 1
            while end > 0 and typed[end] & 0xC0 == 0x80:
                end -= 1
            self._typed = typed[: max(end, 0)]
        elif key == FRAME_END:  # Ctrl-U
            self._typed = bytearray()
        elif key >= 32 or key == 9:
            typed.append(max(key, 32))

    def _prompt(self) -> str:
        text = "".join([chr(key) if key < 127 else "?" for key in self._typed])
        return "> " + masked(text)[-_SHOWN:]

    def _show(self, echo: str, end: str = "") -> None:
        if self.quiet:
            return
        if echo.startswith(self._echo):
            self._send(echo[len(self._echo) :] + end)
        else:
            self._send("\r" + " " * len(self._echo) + "\r" + echo + end)
        self._echo = "" if end else echo

    def _finish(self) -> str:
        self._show(self._prompt(), "\r\n")
        typed, self._typed = self._typed, bytearray()
        if len(typed) > LONGEST_LINE:
            self.say("error: the line is longer than %d bytes" % LONGEST_LINE)
            return ""
        try:
            return bytes(typed).decode()
        except UnicodeError:
            self.say("error: the line is not UTF-8; set the terminal to UTF-8")
            return ""

    def _send(self, text: str) -> None:
        # USB waits half a second for a host that holds the port open and does not read.
        if self._pause_ms and not self._may_retry():
            self.skipped += 1
        elif text:
            start_ms = clock.ticks_ms()
            self._sink.write(text.encode())
            if clock.since_ms(start_ms) > _STALL_MS:
                self._pause_ms = min(2 * self._pause_ms or _FIRST_PAUSE_MS, _LONGEST_PAUSE_MS)
                self._stalled_ms, self._was_full = clock.ticks_ms(), False
            else:
                self._pause_ms = 0

    def _may_retry(self) -> bool:
        """An ESP32 always polls as writable, so that counts only after it has said otherwise."""
        if not any(self._writable(0)):
            self._was_full = True
            return False
        return self._was_full or clock.since_ms(self._stalled_ms) >= self._pause_ms
