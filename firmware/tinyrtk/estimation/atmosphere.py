"""How large the atmosphere's delays are between the two receivers, and how fast they change."""

from tinyrtk.compat import const
from tinyrtk.estimation.fit import TELLING, UNIT
from tinyrtk.estimation.logarithm import logarithm
from tinyrtk.estimation.residuals import Residuals, integers
from tinyrtk.estimation.tuning import (
    ALONE_IONOSPHERE_UM,
    ALONE_SLOWNESS,
    ALONE_ZENITH_UM,
    ATMOSPHERES,
    GUESS_WEIGHT_TENTHS,
    IONOSPHERE_MEMORY_MS,
    IONOSPHERE_UM_KM,
    LEVEL_MEMORY_MS,
    MULTIPATH_UM,
    WIDEST_ATMOSPHERE,
    ZENITH_MEMORY_MS,
    ZENITH_REACH_M,
    ZENITH_UM_KM,
    ZENITH_UM_M,
)
from tinyrtk.estimation.variance import Component, renewal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.fit import Fit
    from tinyrtk.kernels import Kernels

_LONGEST_BASELINE_M = const(200_000)  # beyond it, the two skies have nothing more in common
_LEAST_UM = const(300)  # keeps the weights finite on a baseline of nothing
_MOST_EVIDENCE = const(8)  # observations: changes only bound the level, however many are seen
_LARGEST_SQUARE = const(9)  # of a normalised delay: more is one satellite's affair


class Atmosphere:
    """Lists of deviations have one for each slot's ionosphere, and the zenith troposphere last."""

    def __init__(self, slots: int, kernels: "Kernels", is_narrowed: bool) -> None:
        """Unless the levels are applied later (`is_narrowed`), the float filter is given them."""
        self._is_narrowed = is_narrowed
        self.widest_um = integers(slots + 1)  # what the float filter allows for
        self.ionosphere_step_um = integers(slots)  # the process noise of the present step
        self.zenith_step_um = 1
        self.changed_um = integers(slots)  # how far each ionosphere has been seen to move
        self.has_two_bands = False  # on enough satellites to see that
        bounds = (ATMOSPHERES[-1][0] // 2, WIDEST_ATMOSPHERE[0])
        # The level that the ionosphere's changes imply, and those of fixed solutions.
        self.activity = Component(kernels, IONOSPHERE_UM_KM, 2, bounds, LEVEL_MEMORY_MS // 2)
        self.ionosphere = Component(kernels, IONOSPHERE_UM_KM, 2, bounds, LEVEL_MEMORY_MS)
        self.zenith = Component(kernels, 100, 1, (25, WIDEST_ATMOSPHERE[1]), LEVEL_MEMORY_MS)
        self._kernels = kernels
        self._path_m = integers(slots)  # the baseline times the obliquity of a thin shell
        self._baseline_m = self._zenith_um = 0

    def reset(self) -> None:
        for component in (self.activity, self.ionosphere, self.zenith):
            component.reset()

    def assess(self, residuals: Residuals, step_ms: int) -> None:
        kernels, is_alone = self._kernels, not residuals.differential
        slowness = ALONE_SLOWNESS if is_alone else 1
        self._baseline_m = baseline_m = min(residuals.baseline_m, _LONGEST_BASELINE_M)
        self._zenith_um = _LEAST_UM + ZENITH_UM_M * min(abs(residuals.rise_m), 5_000)
        self._zenith_um += levelling_off(ZENITH_UM_KM, baseline_m, ZENITH_REACH_M)
        widest = WIDEST_ATMOSPHERE if self._is_narrowed else self.cautious()
        self.widest_um[-1] = self._zenith_um * widest[1] // 100
        if is_alone:
            self._zenith_um = self.widest_um[-1] = ALONE_ZENITH_UM
        self.zenith_step_um = 1 + int(renewal(kernels, step_ms, ZENITH_MEMORY_MS) * self._zenith_um)
        share = renewal(kernels, step_ms, IONOSPHERE_MEMORY_MS * slowness)
        for slot, sine_ppm in enumerate(residuals.sine_elevation_ppm):
            # A shell at 350 km, to within a tenth, in 64ths.
            obliquity = min(56_000 // (max(sine_ppm, 0) // 1_600 + 210), 192)
            self._path_m[slot] = baseline_m * obliquity // 64
            if is_alone:
                self.widest_um[slot] = level_um = ALONE_IONOSPHERE_UM * obliquity // 64
            else:
                self.widest_um[slot] = self.delay_um(slot, widest[0])
                level_um = self.delay_um(slot, self.activity.sigma)
                level_um = min(max(level_um, self.changed_um[slot] * 3 // 2), self.widest_um[slot])
            self.ionosphere_step_um[slot] = 1 + int(share * level_um)

    def is_measurable(self) -> bool:
        """Unlike antennas and multipath look like an ionosphere, and on a short baseline are it."""
        return IONOSPHERE_UM_KM * self._baseline_m // 1_000 > MULTIPATH_UM

    def delay_um(self, slot: int, level_um_km: int) -> int:
        return _LEAST_UM + level_um_km // 10 * self._path_m[slot] // 100

    def deviations_um(self, levels: "tuple[int, int]") -> "list[int]":
        """A satellite whose ionosphere has moved is given room for that, at any level."""
        found = []
        for slot, changed_um in enumerate(self.changed_um):
            delay_um = self.delay_um(slot, levels[0])
            if changed_um > delay_um:
                delay_um = max(delay_um, min(changed_um, self.widest_um[slot] // 2))
            found.append(delay_um)
        found.append(self._zenith_um * levels[1] // 100)
        return found

    def learnt(self) -> "tuple[int, int]":
        return self.ionosphere.sigma, self.zenith.sigma

    def cautious(self) -> "tuple[int, int]":
        """Levels for a float position: no fewer than an ordinary day's, nor than were seen."""
        ionosphere = max(IONOSPHERE_UM_KM, self.activity.sigma * 3 // 2, self.ionosphere.sigma)
        return ionosphere, max(ATMOSPHERES[1][1], self.zenith.sigma)

    def hypotheses(self) -> "list[tuple[tuple[int, int], float]]":
        """The atmospheres worth a search, widest first, each with the score of its prior.

        Changes can show that the ionosphere is large, but not that it is small.
        """
        kernels, activity = self._kernels, self.activity
        weight = kernels.real(GUESS_WEIGHT_TENTHS[self.has_two_bands]) / 10
        weight = min(max(activity.redundancy, weight), _MOST_EVIDENCE)
        found = []
        for levels in ATMOSPHERES:
            short = logarithm(kernels, kernels.real(max(activity.sigma, levels[0])) / levels[0])
            # Levels that multipath would hide are all one, and the narrowest stands for them.
            is_hidden = levels[0] * self._baseline_m // 1_000 < MULTIPATH_UM * 2 // 3
            found.append((ATMOSPHERES[-1] if is_hidden else levels, short * short * weight))
            if is_hidden:
                break
        return found

    def is_unseen_quiet(self, levels: "tuple[int, int]") -> bool:
        """Whether these levels are below an ordinary day's, with no second band to show it."""
        return levels[0] < ATMOSPHERES[1][0] and self.is_measurable() and not self.has_two_bands

    def adopt(self, levels: "tuple[int, int]") -> None:
        self.ionosphere.reset(levels[0])
        self.zenith.reset(levels[1])

    def learn(self, fit: "Fit", deviations_um: "list[int]", interval_ms: int) -> None:
        """From the delays of a fixed solution. The labels of `fit` index `deviations_um`."""
        real = self._kernels.real
        news = real(min(interval_ms, LEVEL_MEMORY_MS // 10)) / (LEVEL_MEMORY_MS // 10) / UNIT
        squares = redundancy = 0
        for row in fit.rows():
            slot, part = fit.labels[row], fit.redundancy[row]
            size = min(abs(fit.residual[row]), 16 * UNIT)
            if slot == len(self.changed_um):
                if self._zenith_um > MULTIPATH_UM:  # as in `is_measurable`
                    self.zenith.learn(news * (size * size // UNIT), news * part, interval_ms)
            elif part >= TELLING:
                ratio = deviations_um[slot] * 16 // self.delay_um(slot, self.ionosphere.sigma)
                size = min(size * ratio // 16, 16 * UNIT)
                squares += min(size * size // UNIT, _LARGEST_SQUARE * part)
                redundancy += part
        if self.is_measurable():
            self.ionosphere.learn(news * squares, news * redundancy, interval_ms)


def levelling_off(slope_um_km: int, baseline_m: int, reach_m: int) -> int:
    """In proportion to a short baseline, and at most as much as at `reach_m`."""
    return slope_um_km * (baseline_m * (reach_m // 100) // (baseline_m + reach_m)) // 10
