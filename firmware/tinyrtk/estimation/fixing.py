"""Chooses which ambiguities to fix, and decides whether to believe the integers."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.estimation.held import SURE, HeldIntegers
from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.residuals import PHASE, UNFIXABLE, Residuals, integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.noise import NoiseModel

# Double differences: three give a position, and only the others can show it to be wrong.
_FEWEST_HELD = const(3)
_FEWEST_CARRIED = const(4)
_FEWEST_NEW = const(5)
# The chance that rounding would fail: too high to search, and too high to accept.
_HOPELESS_PPM = const(600_000)
_WEAK_PPM = const(400_000)
# By how much the second candidate's norm must exceed the best's: twice the log of the odds.
_GAP = const(14)  # 1,100 to 1
# A satellite was left out to make the rest look good, which is the easier the fewer they are.
_GAP_FOR_CHOICE = const(64)
_REFLECTED_CODE_MM = const(1_500)  # worse code is mostly reflections, whose errors have long tails
_KNOWN_IONOSPHERE = const(16)  # redundant observations of it
_YOUNG_GAP = const(12)  # for new signals on top of held ones
_PRIOR_DIFFERENCES = const(6)  # the weight of the noise model against the best candidate's norm
_ROUGH_MISFIT = const(2)  # from here on, some signal is likely to be at fault
_WORST_MISFIT = const(8)
_WORST_MISS_SQUARED = const(16)
_HELD_WEIGHT = const(5)
_USUAL_MS = const(20_000)
_WORST_USUAL_MISFIT = const(3)  # more is the mark of one bad signal, not of the surroundings
_ATTEMPTS = const(4)
_NODES = const(800)
_SUSPECT_MS = const(5_000)
_UNBOUNDED = const(1 << 20)


class Fixer:
    """Integers never enter the float filter, which stays an independent witness against them."""

    def __init__(self, solver: "FloatFilter", signals: int) -> None:
        bands = signals // len(solver.ionosphere)
        self.search = IntegerSearch(solver.core, signals - bands)  # each band has a first signal
        self.held = HeldIntegers(signals)
        self.groups: list[list[int]] = []  # the signals of the last search
        self.ratio = solver.kernels.zero
        # The variance factor that the last search implies, and the least of this epoch's.
        self.misfit = self.least_misfit = solver.kernels.zero
        self._usual_misfit = solver.kernels.zero  # of late, before any signal was left out
        self._solver = solver
        self._suspect_ms = integers(signals)  # how much longer each stays out of the search
        self._weights = solver.kernels.vector(len(solver.trial))

    def restart(self, signal: int) -> None:
        self._suspect_ms[signal] = self.held.is_held[signal] = 0

    def fix(self, residuals: Residuals, noise: "NoiseModel") -> str:
        """Returns why nothing was fixed, or "" with the fixed solution in the filter's `trial`."""
        solver, suspect_ms, interval_ms = self._solver, self._suspect_ms, residuals.interval_ms
        self.ratio = self.misfit = self.least_misfit = solver.kernels.zero
        self.held.age(interval_ms)
        for signal, column in enumerate(solver.ambiguity):
            if suspect_ms[signal]:
                suspect_ms[signal] = max(0, suspect_ms[signal] - interval_ms)
            if column and residuals.flags[signal] & PHASE:
                wavelength_um = solver.kernels.real(residuals.wavelength_um[signal])
                self._weights[column] = wavelength_um / noise.bias_um[signal]
        gap = max(_GAP, min(3 * _GAP, _GAP * noise.code.sigma // _REFLECTED_CODE_MM))
        if noise.ionosphere.redundancy < _KNOWN_IONOSPHERE:
            # Until it has been measured, the ionosphere may be several times the usual.
            gap += min(residuals.baseline_m // 4_000, _GAP)
        first_reason = ""
        for _ in range(_ATTEMPTS):
            reason, suspects = self._try(residuals, gap)
            if not reason:
                return "" if self.held.is_confirmed(interval_ms) else reasons.LOW_RATIO
            first_reason = first_reason or reason
            if not suspects:
                break
            for signal in suspects:
                suspect_ms[signal] = _SUSPECT_MS + 2 * interval_ms
        for signal in range(len(suspect_ms)):
            suspect_ms[signal] = 0
        return first_reason

    def _choose(self, residuals: Residuals) -> "list[list[int]]":
        """The signals to search, with a held one first in each group that has one."""
        groups, is_held = [], self.held.is_held
        for members in self._solver.groups:
            group: list[int] = []
            for signal in members:
                is_sound = residuals.flags[signal] & (PHASE | UNFIXABLE) == PHASE
                if is_sound and not self._suspect_ms[signal]:
                    leads = group and is_held[signal] and not is_held[group[0]]
                    group.insert(0 if leads else len(group), signal)
            if len(group) > 1:
                groups.append(group)
        return groups

    def _try(self, residuals: Residuals, gap: int) -> "tuple[str, list[int] | None]":
        """Why this set of signals cannot be fixed, and which to leave out of the next attempt."""
        solver, search, bands = self._solver, self.search, residuals.bands
        groups = self._choose(residuals)
        held = self.held.differences(groups)
        can_carry = self.held.trust > 0 and len(held) - held.count(None) >= _FEWEST_HELD
        if len(held) < (_FEWEST_CARRIED if can_carry else _FEWEST_NEW):
            return reasons.FEW_PHASES, None
        columns = [[solver.ambiguity[signal] for signal in group] for group in groups]
        search.decorrelate(solver.first_ambiguity, columns, self._weights, groups == self.groups)
        self.groups = groups
        failure_ppm = search.failure_ppm()
        if failure_ppm > _HOPELESS_PPM and not can_carry:
            return reasons.WEAK_FLOAT, None

        left_out = {signal // bands for signal, left_ms in enumerate(self._suspect_ms) if left_ms}
        reason, proofs = self._decide(gap + _GAP_FOR_CHOICE * len(left_out) // len(held))
        if not search.best:
            return reason, None
        self.ratio = search.second_norm / (search.best_norm + search.second_norm / 1_000)
        if not self.least_misfit:
            gain = solver.kernels.real(residuals.interval_ms) / (residuals.interval_ms + _USUAL_MS)
            self._usual_misfit += (
                min(self.misfit, _WORST_USUAL_MISFIT) - self._usual_misfit
            ) * gain
        self.least_misfit = min(self.least_misfit or self.misfit, self.misfit)
        if failure_ppm > _WEAK_PPM:
            reason, proofs = reason or reasons.WEAK_FLOAT, 0
        if reason and can_carry:
            reason, suspects = self._carry(held, reason, bands)
            if reason and (suspects or not search.best):
                return reason, suspects
        if reason and reason != reasons.LARGE_RESIDUALS:
            suspects = self._differing(search.second, bands)
            if suspects or self.misfit < _ROUGH_MISFIT:
                return reason, suspects

        misses = solver.constrain(columns, search.best, self._weights)
        worst = max(misses)
        if reason or worst > _WORST_MISS_SQUARED:
            members = [signal for group in groups for signal in group]
            return reason or reasons.LARGE_RESIDUALS, [members[misses.index(worst)]]
        is_same_set = can_carry and self._differing(held, bands) is not None
        self.held.keep(groups, search.best, is_same_set, proofs)
        return "", None

    def _decide(self, gap: int) -> tuple[str, int]:
        """Search. Returns why the best candidate is doubtful, or else how much trust it earns."""
        search = self.search
        is_complete = search.search(self._solver.kernels.real(_UNBOUNDED), _NODES)
        size, best = len(search.best), search.best_norm
        if not size:
            return reasons.SEARCH_LIMIT, 0
        # Norms are only as good as the noise model, whose error shows in the best of them.
        self.misfit = misfit = (best + _PRIOR_DIFFERENCES) / (size + _PRIOR_DIFFERENCES)
        if best > _WORST_MISFIT * size:
            return reasons.LARGE_RESIDUALS, 0
        if self.held.trust < 2 * SURE:  # a new set that fits better than usual may be a fluke
            misfit = max(misfit, self._usual_misfit)
        # A model that is far off is also wrong in shape, which a scale does not make up for.
        needed = misfit * max(1, misfit * 2 / 3) * gap
        # It is enough to know that no second candidate is near, which takes fewer nodes.
        for room in (max(2 * needed, 3 * best), needed):
            if not is_complete and search.second_norm > best + needed:
                is_complete = search.search((best + room) * 17 / 16, _NODES)
        lead = search.second_norm - search.best_norm
        if lead < needed:
            return reasons.LOW_RATIO, 0
        if not (is_complete and search.best):
            return reasons.SEARCH_LIMIT, 0
        return "", SURE if 2 * lead > 3 * needed else 1

    def _carry(
        self, held: "list[int | None]", reason: str, bands: int
    ) -> "tuple[str, list[int] | None]":
        """Keep the held integers unless the float solution refutes them; fix the young on them."""
        search, has_young = self.search, None in held
        if search.best == held and reason != reasons.LARGE_RESIDUALS:
            return "", None
        free, limit = search.best, search.best_norm + self.misfit * self.held.trust
        search.favour(held, _HELD_WEIGHT)
        reason = self._decide(_YOUNG_GAP * has_young)[0]
        is_refuted = not search.best or search.best_norm > limit
        if not (reason or is_refuted):
            return "", None
        suspects = self._differing(free if is_refuted else search.second, bands)
        if has_young and not suspects:
            is_held = self.held.is_held
            suspects = [signal for group in self.groups for signal in group if not is_held[signal]]
        if is_refuted and not suspects:
            self.held.trust = 0
        return reason or reasons.LOW_RATIO, suspects

    def _differing(self, other: "Sequence[int | None]", bands: int) -> "list[int] | None":
        """The signals on which the best candidate differs; None if of over two satellites."""
        best = self.search.best
        if not (best and other):
            return None
        differing: list[int] = []
        index = 0
        for group in self.groups if best != other else ():
            signals, steps = [group[0]], [0]
            for signal in group[1:]:
                value = other[index]
                if value is not None:
                    signals.append(signal)
                    steps.append(best[index] - value)
                index += 1
            # If all but the first have moved together, it is the first that differs.
            usual = sorted(steps)[len(steps) // 2]
            differing += [signal for signal, step in zip(signals, steps) if step != usual]
        return differing if len({signal // bands for signal in differing}) <= 2 else None
