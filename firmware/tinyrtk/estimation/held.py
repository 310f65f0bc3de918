"""The integers of the last fix, and how far they are trusted."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import integers

SURE = const(3)  # a narrow proof must be repeated this often before it is reported
_MOST_TRUST = const(30)
_PROOF_MS = const(900)  # proofs that follow faster are the same evidence again
_FURTHER_PROOF_MS = const(1_900)
_TRUST_MS = const(10_000)  # one unit of trust lasts this long without a new proof


class HeldIntegers:
    """Trust grows for as long as the search proves the set unaided.

    It is the margin, in squared norm, by which the float solution may prefer another set
    before the held one is given up. It runs out by itself, so no set outlives its evidence.
    """

    def __init__(self, signals: int) -> None:
        self.is_held = bytearray(signals)
        self.trust = 0
        self._cycles = integers(signals)  # differences within a group are the integers
        self._unproven_ms = 0

    def age(self, interval_ms: int) -> None:
        self._unproven_ms += min(interval_ms, _TRUST_MS)
        if self._unproven_ms > _TRUST_MS + _PROOF_MS:
            self._unproven_ms -= _TRUST_MS
            self.trust = max(0, self.trust - 1)

    def is_confirmed(self, interval_ms: int) -> bool:
        """At slow rates, one epoch has already waited as long as the repeats would."""
        return self.trust >= SURE or interval_ms >= _TRUST_MS

    def differences(self, groups: "list[list[int]]") -> "list[int | None]":
        """The held set as a candidate of the search, with None for signals that it lacks."""
        cycles = self._cycles
        return [
            cycles[signal] - cycles[group[0]] if self.is_held[signal] else None
            for group in groups
            for signal in group[1:]
        ]

    def keep(
        self, groups: "list[list[int]]", candidate: "list[int]", is_same_set: bool, proofs: int
    ) -> None:
        if not is_same_set:
            self.trust = 0
        wait_ms = _PROOF_MS if self.trust < SURE else _FURTHER_PROOF_MS
        if proofs and (self._unproven_ms >= wait_ms or self.trust < proofs):
            self.trust, self._unproven_ms = min(self.trust + proofs, _MOST_TRUST), 0
        self.is_held[:] = bytes(len(self.is_held))
        values = iter(candidate)
        for group in groups:
            for signal in group:
                self._cycles[signal] = 0 if signal == group[0] else next(values)
                self.is_held[signal] = 1
