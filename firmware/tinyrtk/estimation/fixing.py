"""Chooses which ambiguities to fix, and decides whether to believe the integers."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.estimation.held import HeldIntegers
from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.residuals import PHASE, UNFIXABLE, Residuals, integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.noise import NoiseModel

# Double differences: three give a position, and only the others can show it to be wrong.
_FEWEST_HELD = 3
_FEWEST_CARRIED = 4
_FEWEST_NEW = 5
_HOPELESS_PPM = 600_000  # a float solution that would be rounded wrongly so often is not searched
_WEAK_PPM = 400_000
# By how much the second candidate's norm must exceed the best's; 14 is odds of 1,000 to 1.
_GAP = 15
_RETRY_GAP = 4  # more for a subset that was picked after a failure
_YOUNG_GAP = 12
_PRIOR_DIFFERENCES = 6  # the weight of the noise model against the best candidate's misfit
_WORST_MISFIT = 8
_WORST_MISS_SQUARED = 16
_HELD_WEIGHT = 5
_ATTEMPTS = 4
_NODES = 1000
_SUSPECT_MS = 5_000
_UNBOUNDED = const(1 << 20)


class Fixer:
    """Integers never enter the float filter, which stays an independent witness against them."""

    def __init__(self, solver: "FloatFilter", signals: int) -> None:
        self.search = IntegerSearch(solver.core, signals)
        self.held = HeldIntegers(signals)
        self.groups: list[list[int]] = []  # the signals of the last search
        self.ratio = solver.kernels.zero
        self.misfit = solver.kernels.zero  # the variance factor that the last search implies
        self._solver = solver
        self._suspect_ms = integers(signals)  # how much longer each stays out of the search
        self._weights = solver.kernels.vector(len(solver.trial))

    def restart(self, signal: int) -> None:
        self._suspect_ms[signal] = self.held.is_held[signal] = 0

    def fix(self, residuals: Residuals, noise: "NoiseModel") -> str:
        """Returns why nothing was fixed, or "" with the fixed solution in the filter's `trial`."""
        solver, suspect_ms = self._solver, self._suspect_ms
        self.ratio = self.misfit = solver.kernels.zero
        self.held.age(residuals.interval_ms)
        for signal, column in enumerate(solver.ambiguity):
            suspect_ms[signal] = max(0, suspect_ms[signal] - residuals.interval_ms)
            if column and residuals.flags[signal] & PHASE:
                wavelength_um = solver.kernels.real(residuals.wavelength_um[signal])
                self._weights[column] = wavelength_um / noise.bias_um[signal]
        first_reason = ""
        for attempt in range(_ATTEMPTS):
            self.attempt = attempt
            reason, suspects = self._try(residuals)
            if not reason:
                return ""
            first_reason = first_reason or reason
            if not suspects:
                break
            for signal in suspects:
                suspect_ms[signal] = _SUSPECT_MS + 2 * residuals.interval_ms
        for signal in range(len(suspect_ms)):
            suspect_ms[signal] = 0
        return first_reason

    def _choose(self, residuals: Residuals) -> "list[list[int]]":
        """The signals to search, with a held one first in each group that has one."""
        groups = []
        for members in self._solver.groups:
            group = [
                signal
                for signal in members
                if residuals.flags[signal] & (PHASE | UNFIXABLE) == PHASE
                and not self._suspect_ms[signal]
            ]
            for index, signal in enumerate(group):
                if self.held.is_held[signal]:
                    group.insert(0, group.pop(index))
                    break
            if len(group) > 1:
                groups.append(group)
        return groups

    def _try(self, residuals: Residuals) -> "tuple[str, list[int]]":
        """Why this set of signals cannot be fixed, and which to leave out of the next attempt."""
        solver, search = self._solver, self.search
        groups = self._choose(residuals)
        held = self.held.differences(groups)
        can_carry = self.held.trust > 0 and len(held) - held.count(None) >= _FEWEST_HELD
        self.size, self.carried, self.failure_ppm = len(held), 0, 0
        if len(held) < (_FEWEST_CARRIED if can_carry else _FEWEST_NEW):
            return reasons.FEW_PHASES, []
        columns = [[solver.ambiguity[signal] for signal in group] for group in groups]
        search.decorrelate(solver.first_ambiguity, columns, self._weights, groups == self.groups)
        self.groups = groups
        self.failure_ppm = failure_ppm = search.failure_ppm()
        if failure_ppm > _HOPELESS_PPM and not can_carry:
            return reasons.WEAK_FLOAT, []

        reason = self._decide(_GAP + _RETRY_GAP * (any(self._suspect_ms) and not can_carry))
        if not search.best:
            return reason, []
        self.ratio = search.second_norm / (search.best_norm + search.second_norm / 1000)
        if failure_ppm > _WEAK_PPM:
            reason = reason or reasons.WEAK_FLOAT
        is_proven = not reason
        if reason and can_carry:
            self.carried = 1
            reason, suspects = self._carry(held, reason, residuals.bands)
            if reason and (suspects or not search.best):
                return reason, suspects
        if reason and reason != reasons.LARGE_RESIDUALS:
            return reason, self._differing(search.best, search.second, residuals.bands)

        misses = solver.constrain(columns, search.best, self._weights)
        if reason or max(misses) > _WORST_MISS_SQUARED:
            members = [signal for group in groups for signal in group]
            return reasons.LARGE_RESIDUALS, [members[misses.index(max(misses))]]
        is_same_set = can_carry and self._differing(search.best, held, residuals.bands) is not None
        self.held.keep(groups, search.best, is_same_set, is_proven)
        return "", []

    def _decide(self, gap: int) -> str:
        """Search, and say why the best candidate is not to be believed, or "" if it is."""
        search = self.search
        is_complete = search.search(self._solver.kernels.real(_UNBOUNDED), _NODES)
        size = len(search.best)
        if not size:
            return reasons.SEARCH_LIMIT
        # The norms are only as good as the noise model, whose error shows in the best norm.
        self.misfit = (search.best_norm + _PRIOR_DIFFERENCES) / (size + _PRIOR_DIFFERENCES)
        if search.best_norm > _WORST_MISFIT * size:
            return reasons.LARGE_RESIDUALS
        needed = search.best_norm + self.misfit * gap
        if not is_complete and search.second_norm > needed:
            # It is enough to know that no second candidate is near, which takes fewer nodes.
            is_complete = search.search(needed * 17 / 16, 2 * _NODES)
        if search.second_norm < needed:
            return reasons.LOW_RATIO
        return "" if is_complete and search.best else reasons.SEARCH_LIMIT

    def _carry(self, held: "list[int | None]", reason: str, bands: int) -> "tuple[str, list[int]]":
        """Keep the held integers unless the float solution refutes them; fix the young on them."""
        search, has_young = self.search, None in held
        if search.best == held and reason != reasons.LARGE_RESIDUALS:
            return "", []
        free, limit = search.best, search.best_norm + self.misfit * self.held.trust
        search.favour(held, _HELD_WEIGHT)
        reason = self._decide(_YOUNG_GAP * has_young)
        is_refuted = not search.best or search.best_norm > limit
        if not (reason or is_refuted):
            return "", []
        suspects = self._differing(search.best, free if is_refuted else search.second, bands)
        if has_young and not suspects:
            is_held = self.held.is_held
            suspects = [signal for group in self.groups for signal in group if not is_held[signal]]
        if is_refuted and not suspects:
            self.held.trust = 0
        return reason or reasons.LOW_RATIO, suspects or []

    def _differing(self, one: "list[int]", other: "list", bands: int) -> "list[int] | None":
        """The signals on which two candidates differ; None if over two satellites have them."""
        if not (one and other):
            return None
        differing, index = [], 0
        for group in self.groups:
            steps = {group[0]: 0}
            for signal in group[1:]:
                if other[index] is not None:
                    steps[signal] = one[index] - other[index]
                index += 1
            # If all but the first have moved together, it is the first that differs.
            values = sorted(steps.values())
            differing += [s for s in group if s in steps and steps[s] != values[len(values) // 2]]
        return differing if len({signal // bands for signal in differing}) <= 2 else None
