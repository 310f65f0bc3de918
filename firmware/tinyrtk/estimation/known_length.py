"""The known distance between a vehicle's two antennas, as evidence for or against integers.

It never enters the solution: a sphere cannot be linearised about a float position that is as
uncertain as the sphere is large. So it stays an independent check of every fix.
"""

from tinyrtk.compat import const
from tinyrtk.estimation.acceptance import needed_lead
from tinyrtk.estimation.accuracy import level_and_height_m2
from tinyrtk.estimation.logarithm import logarithm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    from tinyrtk.estimation.acceptance import Evidence
    from tinyrtk.estimation.candidates import Candidates
    from tinyrtk.estimation.conditioned import Conditioned
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.held import HeldIntegers

    Groups = list[list[int]]

    class Fixer(Protocol):
        """What trying a candidate takes."""

        candidates: Candidates
        conditioned: Conditioned
        held: HeldIntegers


_TAPE_UM = const(10_000)  # the deviation of a length that was taken with a tape, and of flexing
_WRONG_SQUARED = const(16)  # four deviations
_MOST_GAIN = const(9)  # of a score: one wrong candidate in ninety has the right length by chance
_MILLION = const(1_000_000)


class KnownLength:
    """`residuals` are always `MovingResiduals`."""

    def __init__(self, length_mm: int, solver: "FloatFilter", errors: "ErrorModel") -> None:
        self._length_mm = length_mm
        self._solver = solver
        self._errors = errors
        self._covariance_m2 = [solver.kernels.zero] * 6

    def refutes(
        self, residuals: "Any", offset_m: "Sequence[float]", covariance_m2: "list[float]"
    ) -> bool:
        return self._test(residuals, offset_m, covariance_m2)[0] > _WRONG_SQUARED

    def weigh(
        self,
        fixer: "Fixer",
        residuals: "Any",
        sound: "Groups",
        groups: "Groups",
        evidence: "Evidence",
    ) -> None:
        """Add to the best candidate's leads what the length says for it.

        The runner-up's length is tested too. All further ones are taken to have the right length
        as often as a draw from the float solution could at most.
        """
        candidates, core, covariance_m2 = fixer.candidates, self._solver.core, self._covariance_m2
        if evidence.lead + _MOST_GAIN < needed_lead(evidence):
            return
        squared, variance_m2, unit_ppm = self._try(fixer, residuals, sound, groups, candidates.best)
        if squared > _WRONG_SQUARED:
            return  # if the phases insist on it, `refutes` names the cause
        fixer.conditioned.finish()
        core.position_covariance(covariance_m2)
        spread_m2 = min(
            level_and_height_m2(covariance_m2, unit_ppm)[1],
            self._test(residuals, core.state, covariance_m2)[1],
        )
        gain = logarithm(core.kernels, max(spread_m2, variance_m2) / variance_m2)
        gain = min(gain, _MOST_GAIN)
        evidence.integer_lead += gain - squared
        if candidates.rival and evidence.lead - squared < needed_lead(evidence):
            gain = min(gain, self._try(fixer, residuals, sound, groups, candidates.rival)[0])
        evidence.lead += gain - squared

    def _try(
        self,
        fixer: "Fixer",
        residuals: "Any",
        sound: "Groups",
        groups: "Groups",
        candidate: "list[int]",
    ) -> "tuple[float, float, list[int]]":
        """`_test` of the solution that a candidate would give."""
        conditioned, held, errors = fixer.conditioned, fixer.held, self._errors
        added = held.add(groups, candidate)
        conditioned.start()
        conditioned.narrow(errors.atmosphere.deviations_um(fixer.candidates.levels))
        conditioned.hold(residuals, errors, held.among(sound), held.cycles)
        for signal in added:
            held.is_held[signal] = 0
        conditioned.core.position_covariance(self._covariance_m2)
        return self._test(residuals, conditioned.core.state, self._covariance_m2)

    def _test(
        self, residuals: "Any", offset_m: "Sequence[float]", covariance_m2: "list[float]"
    ) -> "tuple[float, float, list[int]]":
        """The length's squared miss in deviations, its variance, and the baseline's direction."""
        kernels, line_m = self._solver.kernels, []
        for axis in range(3):
            anchor_mm = (residuals.anchor_um[axis] - residuals.base_um[axis] + 500) // 1_000
            line_m.append(kernels.real(anchor_mm) / 1_000 + offset_m[axis])
        x, y, z = line_m
        length_m = max(kernels.sqrt(x * x + y * y + z * z), kernels.real(1) / _MILLION)
        unit_ppm = [int(part / length_m * _MILLION) for part in line_m]
        tape_m = kernels.real(_TAPE_UM) / _MILLION
        doubt_m = kernels.real(residuals.base_doubt_um) / _MILLION
        variance_m2 = max(level_and_height_m2(covariance_m2, unit_ppm)[1], kernels.zero)
        variance_m2 += tape_m * tape_m + doubt_m * doubt_m
        miss_m = length_m - kernels.real(self._length_mm) / 1_000
        return miss_m * miss_m / variance_m2, variance_m2, unit_ppm
