"""A caster's reply, in any pieces: NTRIP 1, or HTTP with or without chunks."""

from tinyrtk.compat import const

_STATUS = const(0)
_HEADERS = const(1)
_PLAIN = const(2)
_CHUNK_SIZE = const(3)
_CHUNK = const(4)
_CHUNK_END = const(5)

_KEPT_OF_A_LINE = const(80)
LONGEST_HEAD = const(8_192)

DENIED = "denied"
NO_MOUNT = "no-mount"
BAD_REPLY = "bad-reply"
CLOSED = "closed"


class Reply:
    def __init__(self) -> None:
        self._state = _STATUS
        self._line = bytearray()
        self._text_bytes = 0  # since the last byte of the body
        self._chunked = False
        self._remaining = 0
        self.failure = ""  # once set, nothing more is read

    def accepted(self) -> bool:
        return self._state >= _PLAIN

    def decode(self, buffer: bytearray, count: int) -> int:
        """Move the corrections among `count` new bytes to the front; returns their length."""
        read = kept = 0
        while read < count and not self.failure:
            if self._state in (_PLAIN, _CHUNK):
                size = count - read
                if self._state == _CHUNK:
                    size = min(size, self._remaining)
                    self._remaining -= size
                    self._state = _CHUNK if self._remaining else _CHUNK_END
                if read != kept:
                    buffer[kept : kept + size] = buffer[read : read + size]
                read += size
                kept += size
                self._text_bytes = 0
            else:
                self._take_text(buffer[read])
                read += 1
        return kept

    def _take_text(self, byte: int) -> None:
        self._text_bytes += 1
        if self._text_bytes > LONGEST_HEAD:
            self.failure = BAD_REPLY
        elif byte == 10:
            line, self._line = bytes(self._line).strip().lower(), bytearray()
            self._take_line(line)
        elif len(self._line) < _KEPT_OF_A_LINE:
            self._line.append(byte)

    def _take_line(self, line: bytes) -> None:
        if self._state == _STATUS:
            self._take_status(line)
        elif self._state == _HEADERS:
            self._take_header(line)
        elif self._state == _CHUNK_END:
            self._state = _CHUNK_SIZE
            self.failure = BAD_REPLY if line else ""
        else:
            digits = line.split(b";")[0].strip()
            if not 0 < len(digits) <= 8 or digits.strip(b"0123456789abcdef"):
                self.failure = BAD_REPLY
                return
            self._remaining = int("0x" + digits.decode(), 16)
            self._state = _CHUNK
            self.failure = "" if self._remaining else CLOSED

    def _take_status(self, line: bytes) -> None:
        words = line.split() + [b"", b""]
        protocol, code = words[0], words[1]
        if protocol == b"icy" and code == b"200":
            self._state = _PLAIN  # any headers that follow are noise to the decoder
        elif protocol.startswith(b"http/") and code == b"200":
            self._state = _HEADERS
        elif code in (b"401", b"403") or b"bad password" in line:
            self.failure = DENIED
        elif protocol == b"sourcetable" or code == b"404":
            self.failure = NO_MOUNT
        else:
            self.failure = BAD_REPLY

    def _take_header(self, line: bytes) -> None:
        if not line:
            self._state = _CHUNK_SIZE if self._chunked else _PLAIN
        elif line.startswith(b"transfer-encoding"):
            self._chunked = b"chunked" in line
        elif line.startswith(b"content-type"):
            if b"sourcetable" in line:
                self.failure = NO_MOUNT
            elif b"html" in line:  # a web server, or a hotspot's login page
                self.failure = BAD_REPLY
