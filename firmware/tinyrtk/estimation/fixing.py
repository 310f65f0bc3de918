"""Chooses which ambiguities to fix, and decides whether to believe the integers."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.residuals import PHASE, UNFIXABLE, Residuals, integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.noise import NoiseModel

_FEWEST = 4
_FEWEST_NEW = 5
_HOPELESS_PPM = 700_000
_FAIL_PPM = 400_000
_RETRY_GAP = 4
_GAP = 16
_YOUNG_GAP = 12
_PRIOR_DOF = 6
_PRIOR_SCALE = 1
_ATTEMPTS = 3
_NODES = 1000
_SUSPECT_MS = 5_000
_MOST_SCALE = 8
_MOST_TRUST = 16
_FAVOUR = 5
_MISS2 = 16
_TRUST_MS = 10_000
_LARGEST_NORM = const(1 << 20)
DEBUG = None


class Fixer:
    def __init__(self, solver: "FloatFilter", signals: int) -> None:
        self.search = IntegerSearch(solver.core, signals)
        self.ratio = solver.kernels.zero
        self.groups: list[list[int]] = []  # the signals of the last search
        self._solver = solver
        self._suspect_ms = integers(signals)  # how much longer each stays out of the search
        self._held = integers(signals)
        self._is_held = bytearray(signals)
        self._trust_ms = 0
        self._weights = solver.kernels.vector(len(solver.trial))
        self._is_same = False

    def restart(self, signal: int) -> None:
        self._suspect_ms[signal] = self._is_held[signal] = 0

    def covers(self, signals: range) -> bool:
        return any(signal in group for group in self.groups for signal in signals)

    def fix(self, residuals: Residuals, noise: "NoiseModel") -> str:
        """Returns why nothing was fixed, or "" with the fixed solution in the filter's `trial`."""
        solver = self._solver
        self.ratio = solver.kernels.zero
        self._trust_ms = max(0, self._trust_ms - residuals.interval_ms)
        for signal, column in enumerate(solver.ambiguity):
            self._suspect_ms[signal] = max(0, self._suspect_ms[signal] - residuals.interval_ms)
            if column and residuals.flags[signal] & PHASE:
                wavelength_um = solver.kernels.real(residuals.wavelength_um[signal])
                self._weights[column] = wavelength_um / noise.bias_um[signal]
        reason = ""
        for attempt in range(_ATTEMPTS):
            self.attempt = attempt
            verdict, suspects = self._try(residuals)
            if not verdict:
                return ""
            reason = reason or verdict
            if not suspects:
                break
            for signal in suspects:
                self._suspect_ms[signal] = _SUSPECT_MS
        for signal in range(len(self._suspect_ms)):
            self._suspect_ms[signal] = 0
        return reason

    def _choose(self, residuals: Residuals) -> "list[list[int]]":
        groups = []
        for members in self._solver.groups:
            group = [
                signal
                for signal in members
                if residuals.flags[signal] & (PHASE | UNFIXABLE) == PHASE
                and not self._suspect_ms[signal]
            ]
            for index, signal in enumerate(group):
                if self._is_held[signal]:
                    group.insert(0, group.pop(index))
                    break
            if len(group) > 1:
                groups.append(group)
        return groups

    def _try(self, residuals: Residuals) -> "tuple[str, list[int]]":
        solver, search = self._solver, self.search
        groups = self._choose(residuals)
        held = [
            self._held[signal] - self._held[group[0]] if self._is_held[signal] else None
            for group in groups
            for signal in group[1:]
        ]
        size = len(held)
        held_count = size - held.count(None)
        can_carry = held_count >= 3 and self._trust_ms > 0
        self.failure_ppm, self.size, self.carried = 1000000, size, 0
        if size < (_FEWEST if can_carry else _FEWEST_NEW):
            return reasons.FEW_PHASES, []
        columns = [[solver.ambiguity[signal] for signal in group] for group in groups]
        search.decorrelate(solver.first_ambiguity, columns, self._weights, groups == self.groups)
        self.groups = groups
        self.failure_ppm = failure_ppm = search.failure_ppm()
        if failure_ppm > _HOPELESS_PPM and not can_carry:
            return reasons.WEAK_FLOAT, []
        verdict = self._decide(
            _GAP + _RETRY_GAP * (self.attempt + (held_count == 0 and any(self._suspect_ms))), size
        )
        if not search.best:
            return verdict, []
        self.ratio = search.second_norm / (search.best_norm + search.second_norm / 1000)
        if DEBUG:
            DEBUG(self, columns, residuals)
        if not verdict and failure_ppm > _FAIL_PPM:
            verdict = reasons.WEAK_FLOAT
        agrees = all(value is None or value == search.best[i] for i, value in enumerate(held))
        proven = not verdict
        if verdict and can_carry:
            self.carried = 1
            if agrees and held_count == size and verdict != reasons.LARGE_RESIDUALS:
                verdict = ""
            else:
                free_norm, free = search.best_norm, search.best
                slack = self._scale(size) * self._trust_ms / _TRUST_MS
                search.favour(held, _FAVOUR)
                verdict = self._decide(_YOUNG_GAP * (held_count < size), size)
                if not search.best or search.best_norm > free_norm + slack:
                    verdict = verdict or reasons.LOW_RATIO
                    if held_count == size:
                        self._trust_ms = 0
                if verdict and held_count < size:
                    young = [s for group in groups for s in group if not self._is_held[s]]
                    return verdict, [s for s in self._undecided(residuals) if s in young] or young
                agrees = True
        if verdict and verdict != reasons.LARGE_RESIDUALS:
            return verdict, self._undecided(residuals)
        if not search.best:
            return verdict, []
        misses = solver.constrain(columns, search.best, self._weights)
        worst = max(misses)
        if verdict or worst > _MISS2:
            signal = [signal for group in groups for signal in group][misses.index(worst)]
            return reasons.LARGE_RESIDUALS, [signal]
        self.misses = misses
        self._hold(groups, proven, agrees and held_count >= 3, residuals.interval_ms)
        return "", []

    def _scale(self, size: int) -> float:
        return (self.search.best_norm + _PRIOR_DOF * _PRIOR_SCALE) / (size + _PRIOR_DOF)

    def _decide(self, gap: int, size: int) -> str:
        search = self.search
        complete = search.search(self._solver.kernels.real(_LARGEST_NORM), _NODES)
        if not search.best:
            return reasons.SEARCH_LIMIT
        if search.best_norm > _MOST_SCALE * size:
            return reasons.LARGE_RESIDUALS
        needed = search.best_norm + self._scale(size) * gap
        if not complete and search.second_norm > needed:
            complete = search.search(needed * 17 / 16, 2 * _NODES)
        if search.second_norm < needed:
            return reasons.LOW_RATIO
        return "" if complete else reasons.SEARCH_LIMIT

    def _hold(
        self, groups: "list[list[int]]", proven: bool, agrees: bool, interval_ms: int
    ) -> None:
        if not agrees:
            self._trust_ms = 0
        if proven:
            self._trust_ms = min(
                self._trust_ms + _TRUST_MS + interval_ms, _MOST_TRUST * _TRUST_MS + interval_ms
            )
        self._is_held[:] = bytes(len(self._is_held))
        index = 0
        for group in groups:
            self._held[group[0]], self._is_held[group[0]] = 0, 1
            for signal in group[1:]:
                self._held[signal], self._is_held[signal] = self.search.best[index], 1
                index += 1

    def _undecided(self, residuals: Residuals) -> "list[int]":
        """The signals on which the best two candidates differ, if two satellites hold them all."""
        search, differing, index = self.search, [], 0
        for group in self.groups if search.second else ():
            steps = [0]
            for _ in group[1:]:
                steps.append(search.best[index] - search.second[index])
                index += 1
            common = max(steps, key=steps.count)
            differing += [signal for at, signal in enumerate(group) if steps[at] != common]
        return differing if len({signal // residuals.bands for signal in differing}) <= 2 else []
