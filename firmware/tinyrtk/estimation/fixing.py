"""Chooses which ambiguities to fix, and decides whether to believe the integers."""

from tinyrtk import solution as reasons
from tinyrtk.compat import const
from tinyrtk.estimation.float_filter import REFERENCE, FloatFilter
from tinyrtk.estimation.integer_search import LARGEST_NORM, IntegerSearch
from tinyrtk.estimation.residuals import PHASE, UNFIXABLE, Residuals, integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.noise import NoiseModel

_FEWEST = 4
_HOPELESS_PPM = 500_000
_FAIL_PPM = 10_000
_ODDS = 12
_PRIOR_DOF = 6
_PRIOR_SCALE16 = 16
_ATTEMPTS = 4
_NODES = 1000
_SUSPECT_MS = 10_000
_MOST_SCALE = 4
_HELD_ODDS = 2
DEBUG = None


class Fixer:
    def __init__(self, solver: FloatFilter, signals: int) -> None:
        self.search = IntegerSearch(solver.core, signals)
        self.ratio = solver.kernels.zero
        self.fixed: list[int] = []  # the signals of the accepted set, references aside
        self.suspect_ms = integers(signals)  # how much longer each stays out of the search
        self._solver = solver
        self._searched: list[int] = []
        self._held = integers(signals)
        self._held_epochs = bytearray(signals)

    def restart(self, signal: int) -> None:
        self.suspect_ms[signal] = self._held_epochs[signal] = 0
        if signal in self._searched:
            self._searched = []

    def rebase(self, signal: int) -> None:
        """Call before `signal` becomes its group's reference."""
        self._searched = []
        origin, is_held = self._held[signal], self._held_epochs[signal]
        for member in self._solver.members(signal):
            self._held[member] -= origin
            if not is_held:
                self._held_epochs[member] = 0

    def covers(self, signals: range) -> bool:
        """Whether any of these signals is in the fixed set, as a member or its reference."""
        members = self._solver.members
        return any(
            signal in self.fixed
            or (
                self._solver.ambiguity[signal] == REFERENCE
                and any(member in self.fixed for member in members(signal))
            )
            for signal in signals
        )

    def is_eligible(self, signal: int, residuals: Residuals) -> bool:
        flags = residuals.flags[signal]
        return bool(flags & PHASE) and not flags & UNFIXABLE and not self.suspect_ms[signal]

    def fix(self, residuals: Residuals, noise: "NoiseModel", choose_references) -> str:
        """Returns why nothing was fixed, or "" with the fixed solution in the filter's `trial`."""
        solver, search = self._solver, self.search
        self.ratio, self.fixed = solver.kernels.zero, []
        for signal, left_ms in enumerate(self.suspect_ms):
            self.suspect_ms[signal] = max(0, left_ms - residuals.interval_ms)
        reason = ""
        before = list(self.suspect_ms)
        for attempt in range(_ATTEMPTS):
            choose_references(residuals)
            signals = [
                signal
                for signal, column in enumerate(solver.ambiguity)
                if column and column != REFERENCE and self.is_eligible(signal, residuals)
            ]
            verdict = self._try(signals, residuals, noise)
            if DEBUG:
                DEBUG(self, attempt, signals, verdict, residuals)
            if not verdict:
                self._keep(signals)
                return ""
            reason = reason or verdict
            if verdict in (reasons.FEW_PHASES, reasons.WEAK_FLOAT) or not self._exclude(
                signals, verdict, residuals, noise
            ):
                break
        for signal, left_ms in enumerate(before):
            self.suspect_ms[signal] = 0
        return reason

    def _try(self, signals: "list[int]", residuals: Residuals, noise: "NoiseModel") -> str:
        solver, search, real = self._solver, self.search, self._solver.kernels.real
        size = len(signals)
        self.failure_ppm = 1000000
        if size < _FEWEST:
            return reasons.FEW_PHASES
        columns = [solver.ambiguity[signal] for signal in signals]
        weights = [real(residuals.wavelength_um[s]) / noise.bias_um[s] for s in signals]
        self.failure_ppm = failure_ppm = search.decorrelate(
            solver.first_ambiguity, columns, weights, signals == self._searched
        )
        self._searched = signals
        held = sum(1 for signal in signals if self._held_epochs[signal])
        if failure_ppm > _HOPELESS_PPM and held < _FEWEST:
            return reasons.WEAK_FLOAT
        complete = search.search(real(LARGEST_NORM), _NODES)
        if not search.best:
            return reasons.SEARCH_LIMIT
        agrees = held == size and all(
            self._held[signal] == search.best[index] for index, signal in enumerate(signals)
        )
        odds = _HELD_ODDS if agrees else _ODDS
        if not complete and search.second_norm > self._needed(odds, size):
            complete = search.search(self._needed(odds, size) * 17 / 16, 2 * _NODES)
        self.ratio = min(search.second_norm / (search.best_norm + real(1) / 1024), real(999))
        if search.best_norm > _MOST_SCALE * size + 10:
            return reasons.LARGE_RESIDUALS
        if search.second_norm < self._needed(odds, size):
            return reasons.LOW_RATIO
        if not complete:
            return reasons.SEARCH_LIMIT
        if failure_ppm > _FAIL_PPM and not agrees:
            return reasons.LOW_RATIO
        solver.constrain(columns, search.best, real(256))
        return ""

    def _needed(self, odds: int, size: int) -> float:
        best = self.search.best_norm
        scale = (best + _PRIOR_DOF * _PRIOR_SCALE16 / 16) / (size + _PRIOR_DOF)
        return best + scale * odds * 2

    def _keep(self, signals: "list[int]") -> None:
        self.fixed = signals
        for index, signal in enumerate(signals):
            self._held[signal] = self.search.best[index]
            self._held_epochs[signal] = 1
        for signal, column in enumerate(self._solver.ambiguity):
            if column == REFERENCE:
                self._held[signal], self._held_epochs[signal] = 0, 1

    def _exclude(self, signals, verdict, residuals: Residuals, noise) -> bool:
        search, solver = self.search, self._solver
        differing = []
        if search.second:
            differing = [s for i, s in enumerate(signals) if search.best[i] != search.second[i]]
        for signal in differing:
            members = [m for m in solver.members(signal) if m in signals]
            if len(members) > 1 and all(m in differing for m in members):
                steps = {
                    search.best[signals.index(m)] - search.second[signals.index(m)] for m in members
                }
                if len(steps) == 1:
                    reference = [
                        m for m in solver.members(signal) if solver.ambiguity[m] == REFERENCE
                    ]
                    differing = [s for s in differing if s not in members] + reference
        slots = {signal // residuals.bands for signal in differing}
        if not 0 < len(slots) <= 2:
            young = [s for s in signals if not self._held_epochs[s]]
            if young and len(signals) - len(young) >= _FEWEST:
                differing = young
            else:
                return False
        for signal in differing:
            self.suspect_ms[signal] = _SUSPECT_MS
        return True
