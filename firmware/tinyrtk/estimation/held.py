"""The integers that have been accepted, for as long as their arcs last."""

from tinyrtk.estimation.residuals import integers


class HeldIntegers:
    def __init__(self, signals: int) -> None:
        self.is_held = bytearray(signals)
        self.cycles = integers(signals)  # differences within a group are the integers
        self._last: tuple[object, bytes, list[list[int]]] = (None, b"", [])  # of `among`

    def clear(self) -> None:
        self.is_held[:] = bytes(len(self.is_held))

    def among(self, groups: "list[list[int]]") -> "list[list[int]]":
        """The held signals of each group that has at least two."""
        is_held = self.is_held
        if groups is not self._last[0] or is_held != self._last[1]:
            found = [[signal for signal in group if is_held[signal]] for group in groups]
            self._last = groups, bytes(is_held), [group for group in found if len(group) > 1]
        return self._last[2]

    def differences(self, groups: "list[list[int]]") -> "list[int]":
        """As a candidate of the search: each member less its group's first."""
        cycles = self.cycles
        return [cycles[signal] - cycles[group[0]] for group in groups for signal in group[1:]]

    def add(self, groups: "list[list[int]]", candidate: "list[int]") -> "list[int]":
        """Only a group's first signal may be held already. Returns the others."""
        values, added = iter(candidate), []
        for group in groups:
            if not self.is_held[group[0]]:
                self.cycles[group[0]] = 0
                added.append(group[0])
            for signal in group[1:]:
                self.cycles[signal] = self.cycles[group[0]] + next(values)
                added.append(signal)
        for signal in added:
            self.is_held[signal] = 1
        return added


def count_differences(groups: "list[list[int]]") -> int:
    return sum([len(group) - 1 for group in groups])
