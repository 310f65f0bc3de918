"""An epoch's numbers as bytes, and the first place where two such sets differ."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from tinyrtk_host.parity import probe

# By quantity, its pieces: the rows of the factor, or the results of each search.
Snapshot = dict[str, list[bytes]]

REALS = {"double": np.float64, "single": np.float32}
# Every quantity and how it is stored. Causes come before their effects.
QUANTITIES = {
    "state": "real",
    "factor": "real",
    "buffers": "word",
    "candidates": "integer",
    "norms": "real",
    "fixed": "real",
    "ratio": "real",
    "position": "text",
    "formal": "real",
    "covariance": "real",
    "time": "text",
    "status": "text",
    "details": "text",
    "digest": "text",
}
TITLES = {
    "factor": "factorised covariance",
    "buffers": "state buffers",
    "fixed": "fixed state",
    "candidates": "integer candidates",
    "norms": "candidates' norms",
    "formal": "formal covariance",
    "covariance": "reported covariance",
    "digest": "state digest",
}
REPORTED = ("ratio", "position", "covariance", "time", "status", "digest")
_RANKS = ("best", "second")
_CELLS = ("xx", "yy", "zz", "xy", "yz", "zx")
_ELEMENTS = {
    "norms": _RANKS,
    "position": ("x in um", "y in um", "z in um"),
    "formal": _CELLS,
    "covariance": _CELLS,
    "status": ("status", "reason", "satellites"),
    "details": ("x velocity", "y velocity", "z velocity", "HDOP", "base age", "baseline"),
}


def title(quantity: str) -> str:
    return TITLES.get(quantity, quantity)


def from_bits_line(line: bytes) -> Snapshot:
    """Raises ValueError if it is not a line of `tinyrtk.bits`."""
    time_ns, status, reason, satellites, position, covariance, ratio, digest = line.split()
    return {
        "ratio": [bytes.fromhex(ratio.decode())],
        "position": [position.replace(b",", b" ")],
        "covariance": [bytes.fromhex(covariance.decode().replace(",", ""))],
        "time": [time_ns],
        "status": [b" ".join((status, reason, satellites))],
        "digest": [digest],
    }


class Collector:
    """Puts a probe's pieces together into epochs."""

    def __init__(self) -> None:
        self._open: Snapshot = {}
        self._complete: list[Snapshot] = []

    def add(self, quantity: str, data: bytes) -> None:
        if quantity == probe.LAST:
            self._complete.append(self._open | from_bits_line(data))
            self._open = {}
        else:
            self._open.setdefault(quantity, []).append(data)

    def take(self) -> list[Snapshot]:
        complete, self._complete = self._complete, []
        return complete


@dataclass(frozen=True)
class Mismatch:
    quantity: str
    place: str  # within the quantity; may be empty
    values: tuple[str, str]


def first_mismatch(
    left: Snapshot, right: Snapshot, quantities: Iterable[str], precision: str
) -> Mismatch | None:
    """Bytes are compared, so that 0 differs from -0 and a NaN equals itself."""
    for quantity in quantities:
        pairs = zip_longest(left.get(quantity, ()), right.get(quantity, ()))
        for piece, pair in enumerate(pairs):
            if pair[0] != pair[1]:
                texts = [_texts(quantity, data, precision) for data in pair]
                for element, (one, other) in enumerate(zip_longest(*texts, fillvalue="nothing")):
                    if one != other:
                        return Mismatch(quantity, _place(quantity, piece, element), (one, other))
                return Mismatch(quantity, "", (repr(pair[0]), repr(pair[1])))
    return None


def _texts(quantity: str, data: bytes | None, precision: str) -> list[str]:
    storage = QUANTITIES[quantity]
    if data is None or storage == "text":
        return (data or b"").decode("ascii", "backslashreplace").split()
    dtype = np.dtype({"real": REALS[precision], "integer": np.int32, "word": np.uint32}[storage])
    values = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
    bits = [f"0x{word:0{2 * dtype.itemsize}x}" for word in values.view(f"u{dtype.itemsize}")]
    if storage == "real":
        return [f"{value!s} ({word})" for value, word in zip(values, bits, strict=True)]
    return bits if storage == "word" else [str(value) for value in values]


def _place(quantity: str, piece: int, element: int) -> str:
    names = _ELEMENTS.get(quantity, ())
    name = names[element] if element < len(names) else ""
    return {
        "state": f"element {element}",
        "fixed": f"solution {piece + 1}, element {element}",
        "factor": f"row {piece}, column {piece + element}",
        "buffers": f"buffer {piece}, word {element}",
        "candidates": f"search {piece // 2 + 1}, {_RANKS[piece % 2]}, element {element}",
        "norms": f"search {piece + 1}, {name}",
    }.get(quantity, name)
