"""Checks a UBX frame that is too long to be held, as its bytes pass."""


class LongFrame:
    """The framer goes on searching meanwhile, so a false length holds nothing up."""

    def __init__(self, length: int, corrupt: int, is_kept: bool) -> None:
        self.length = self.left = length
        self.corrupt = corrupt  # the stream's count before this frame
        self.data = bytearray()  # empty unless it is kept
        self._is_kept = is_kept
        self._first = self._second = self._sent = 0

    def take(self, data: memoryview) -> bool:
        """The next bytes, at most `left` of them. True once they have made an intact frame."""
        for byte in data:
            if self.left <= 2:
                self._sent = self._sent << 8 | byte
            elif self.left <= self.length - 2:
                self._first = self._first + byte & 255
                self._second = self._second + self._first & 255
            self.left -= 1
        if self._is_kept:
            self.data.extend(data)
        return not self.left and self._sent == self._first << 8 | self._second
