"""Searches under each atmosphere, and ranks the candidates by their likelihood."""

from tinyrtk.compat import const
from tinyrtk.estimation.acceptance import needed_lead
from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.logarithm import logarithm
from tinyrtk.estimation.tuning import LEAD_SCORE, MODEL_DEGREES, SEARCH_NODES, SEARCH_SIGNALS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.acceptance import Evidence
    from tinyrtk.estimation.conditioned import Conditioned
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.integer_search import Misses
    from tinyrtk.estimation.observers import Observers
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.kernels import Kernels

_UNBOUNDED = const(1 << 20)
_LOG_TWO_PI_THOUSANDTHS = const(1_838)


def norm_score(kernels: "Kernels", norm: float, size: int) -> float:
    """What a squared norm adds to a score, under Student's t, with a normal's constants.

    A candidate that fits badly says that the model is too narrow, and so is a rival for longer.
    """
    degrees = MODEL_DEGREES + size
    usual = logarithm(kernels, kernels.real(degrees) / MODEL_DEGREES)  # from Stirling's formula
    constant = kernels.real(size * (1_000 + _LOG_TWO_PI_THOUSANDTHS)) / 1_000 + usual
    return logarithm(kernels, (norm + MODEL_DEGREES) / degrees) * degrees + constant


class Candidates:
    """After `rank`, `best` is the likeliest candidate under `levels`, and `rival` the next."""

    def __init__(
        self, solver: "FloatFilter", conditioned: "Conditioned", observers: "Observers"
    ) -> None:
        self.search = IntegerSearch(conditioned.core, min(len(solver.ambiguity), SEARCH_SIGNALS))
        self.best: list[int] = []  # empty if no atmosphere left the float solution sharp enough
        self.rival: list[int] = []  # empty if none is near
        self.levels = (0, 0)
        self._ratio = solver.kernels.zero, False
        self._searches = self._rated = 0  # in this ranking; and how many had run for `best`
        self._solver = solver
        self._conditioned = conditioned
        self._observers = observers

    def rank(
        self,
        residuals: "Residuals",
        errors: "ErrorModel",
        groups: "list[list[int]]",
        hypotheses: "list[tuple[tuple[int, int], float]]",
        evidence: "Evidence",
    ) -> None:
        """Narrow the conditioned solution to each atmosphere in turn, and fill in the evidence."""
        solver, search, kernels = self._solver, self.search, self._solver.kernels
        columns = [[solver.ambiguity[signal] for signal in group] for group in groups]
        misses, size = self._misses(residuals, errors, groups), evidence.searched
        # Each is a score, a count that settles ties, the candidate, its levels, norm and ratio.
        found: list[tuple[float, int, list[int], tuple[int, int], float, tuple[float, bool]]] = []
        self._searches = 0
        floats = []  # scores with the ambiguities left free
        for levels, prior in hypotheses:
            if prior > hypotheses[0][1] + 2 * LEAD_SCORE:
                break
            self._conditioned.narrow(errors.atmosphere.deviations_um(levels))
            floats.append(prior + self._conditioned.score() if len(hypotheses) > 1 else prior)
            search.prepare(solver.first_ambiguity, columns, misses)
            self._observers.tell("prepare", groups)
            width = search.log_sharpness() * -2
            # Where candidates lie denser than the float solution is sharp, none can stand out.
            if width * 1_000 > -size * _LOG_TWO_PI_THOUSANDTHS and not evidence.is_anchored:
                continue
            search.decorrelate()
            self._observers.tell("decorrelate")
            evidence.is_complete &= self._search(size, needed_lead(evidence))
            ratio = search.second_norm / (search.best_norm + search.second_norm / 1_000)
            for each, norm in (
                (search.best, search.best_norm),
                (search.second, search.second_norm),
            ):
                score = floats[-1] + width + norm_score(kernels, norm, size)
                order = 2 * self._searches + (each is search.second)
                found.append((score, order, each, levels, norm, (ratio, not search.second)))
        found.sort()
        self.best, self.rival = [], []
        if found and found[0][2]:
            score, order, self.best, self.levels, evidence.norm, self._ratio = found[0]
            self._rated = order // 2
            rival = next(each for each in found if each[2] != self.best)
            self.rival, evidence.lead = rival[2], rival[0] - score
            evidence.integer_lead = min(floats) - score

    def rate(self) -> "tuple[float, bool]":
        """The second norm over the best, in the search that found `best`; at most 1,000.

        With it comes whether it is only a lower bound, because no second candidate was near.
        """
        self._observers.tell("rate", self._searches - self._rated)
        return self._ratio

    def _search(self, size: int, needed: float) -> bool:
        """It is enough to know that no second candidate is near, which takes fewer nodes."""
        search, kernels = self.search, self._solver.kernels
        is_complete = self._search_within(kernels.real(_UNBOUNDED))
        # The norm at which `norm_score` has grown by a little more than `needed`.
        growth = 1 + (kernels.zero + needed + 2) / (8 * (MODEL_DEGREES + size))
        for _ in range(3):
            growth *= growth
        bound = (search.best_norm + MODEL_DEGREES) * growth * 17 / 16 - MODEL_DEGREES
        if not is_complete and search.second_norm > bound:
            return self._search_within(bound)
        return is_complete

    def _search_within(self, bound: float) -> bool:
        is_complete = self.search.search(bound, SEARCH_NODES)
        self._searches += 1
        self._observers.tell("search", bound, SEARCH_NODES)
        return is_complete

    def _misses(
        self, residuals: "Residuals", errors: "ErrorModel", groups: "list[list[int]]"
    ) -> "Misses":
        real, ambiguity = self._solver.kernels.real, self._solver.ambiguity
        wavelength_um, bands, one = residuals.wavelength_um, residuals.bands, real(1)
        signals = sorted([signal for group in groups for signal in group])
        misses = []
        for signal in signals:
            column, length_um = ambiguity[signal], wavelength_um[signal]
            misses.append((column, 0, one, real(errors.multipath_um[signal]) / length_um))
            slant_um = errors.slant_um[signal // bands]
            if not slant_um or (signal % bands and signal - 1 in signals):
                continue
            other, ratio = 0, one
            if signal % bands < bands - 1 and signal + 1 in signals:
                other, ratio = ambiguity[signal + 1], real(length_um) / wavelength_um[signal + 1]
            misses.append((column, other, ratio, real(slant_um) / length_um))
        return misses

    def disputed(self, groups: "list[list[int]]", is_held: bytearray) -> "list[int]":
        """The signals on which the best candidate and its rival differ."""
        steps = iter([best - rival for best, rival in zip(self.best, self.rival)])
        found: list[int] = []
        for group in groups if self.rival else ():
            moves = [0] + [next(steps) for _ in group[1:]]
            # If all but the first have moved together, it is the first that differs.
            usual = 0 if is_held[group[0]] else sorted(moves)[len(moves) // 2]
            found += [signal for signal, move in zip(group, moves) if move != usual]
        return found
