"""Which fields of a RINEX observation record make up each signal that the engine knows."""

from typing import NamedTuple

from tinyrtk.signals import B1I, B3I, E5B, G1, G2, L1, L2, L5

FIELD_WIDTH = 16  # a value in 14 columns, the loss-of-lock digit and the strength digit

_BANDS = {
    "G": {"1": L1, "2": L2, "5": L5},
    "E": {"1": L1, "5": L5, "7": E5B},
    "C": {"1": L1, "2": B1I, "5": L5, "6": B3I, "7": E5B},
    "J": {"1": L1, "2": L2, "5": L5},
    "R": {"1": G1, "2": G2},
}


class Signal(NamedTuple):
    """Where a signal's fields start in a satellite's record; -1 for one that is not recorded."""

    band: int
    mode: int
    code: int
    phase: int
    strength: int
    code_scale: int = 1
    phase_scale: int = 1
    strength_scale: int = 1
    needs_code: bool = False  # its phase belongs to another mode when this code is absent


def signals_of(
    letter: str, types: list[str], version: float, scales: dict[str, int]
) -> list[Signal]:
    """`scales` holds the factor that each type was multiplied by; "" stands for every type."""
    starts = {name: index * FIELD_WIDTH for index, name in enumerate(types)}
    found = _version_2(letter, starts) if version < 3 else _version_3(letter, starts, version)
    signals = []
    for band, mode, names, needs_code in found:
        code, phase, strength = (starts.get(name, -1) for name in names)
        by_code, by_phase, by_strength = (scales.get(name, scales.get("", 1)) for name in names)
        if code >= 0 or (phase >= 0 and not needs_code):
            fields = (code, phase, strength, by_code, by_phase, by_strength)
            signals.append(Signal(band, ord(mode), *fields, needs_code))
    return signals


_Found = list[tuple[int, str, tuple[str, str, str], bool]]


def _version_3(letter: str, starts: dict[str, int], version: float) -> _Found:
    found: _Found = []
    for name in dict.fromkeys(name[1:] for name in starts if len(name) == 3 and name.isalnum()):
        band = _BANDS[letter].get(name[0])
        # RINEX 3.02 put BeiDou's B1I in band 1, which later versions gave to B1C.
        if letter == "C" and name[0] == "1" and (name[1] in "IQ" or version < 3.03):
            band = B1I
        if band is not None and name.isascii():
            found.append((band, name[1], ("C" + name, "L" + name, "S" + name), False))
    return found


def _version_2(letter: str, starts: dict[str, int]) -> _Found:
    """RINEX 2 has one phase on each band and names only the code. Later entries are fallbacks."""
    if letter == "C":
        choices = [(B1I, "I", "C1"), (B1I, "I", "C2"), (B3I, "I", "C6"), (E5B, "I", "C7")]
    elif letter == "R":
        choices = [(G1, "C", "CA"), (G1, "C", "C1"), (G1, "C", "P1")]
        choices += [(G2, "P", "P2"), (G2, "C", "C2"), (G2, "C", "CD")]
    elif letter == "E":
        choices = [(L1, "X", "C1"), (L5, "X", "C5"), (E5B, "X", "C7")]
    else:
        # The L1 phase stays the same signal when P1 stands in for a missing C1.
        choices = [(L1, "C", "CA"), (L1, "C", "C1"), (L1, "C", "P1"), (L5, "X", "C5")]
        choices += [(L2, "W", "P2"), (L2, "X", "C2"), (L2, "X", "CC")]
    found: _Found = [
        (band, mode, (code, "L" + code[1], "S" + code[1]), True)
        for band, mode, code in choices
        if code in starts
    ]
    # Last, each band's phase with no code, in the mode that it usually has.
    usual = {names[1]: (band, mode) for band, mode, names, _ in reversed(found)}
    usual = {"L" + code[1]: (band, mode) for band, mode, code in reversed(choices)} | usual
    return found + [
        (band, mode, ("", phase, "S" + phase[1]), False) for phase, (band, mode) in usual.items()
    ]
