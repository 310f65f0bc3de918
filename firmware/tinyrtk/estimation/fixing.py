"""Holds integers from epoch to epoch, checks them, and finds new ones."""

import tinyrtk.solution as reasons
from tinyrtk.compat import machine_words
from tinyrtk.estimation.acceptance import Evidence, is_confirmed, is_precise, verdict
from tinyrtk.estimation.accuracy import level_and_height_m2
from tinyrtk.estimation.candidates import Candidates, norm_score
from tinyrtk.estimation.conditioned import Conditioned
from tinyrtk.estimation.fit import as_bad_as_the_worst
from tinyrtk.estimation.held import HeldIntegers, count_differences
from tinyrtk.estimation.logarithm import logarithm
from tinyrtk.estimation.residuals import PHASE, UNFIXABLE, Residuals
from tinyrtk.estimation.tuning import (
    ANCHORING_HELD,
    CERTAIN_SCORE,
    FEWEST_HELD,
    HELD_SQUARED,
    INTEGER_SCORE,
    RECHECK_MS,
    REFUTING_SCORE,
    SEARCH_ATTEMPTS,
    SEARCH_SIGNALS,
    TURNOVER_MEMORY_MS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.known_length import KnownLength
    from tinyrtk.estimation.observers import Observers


class Fixer:
    """`offset_m` and `covariance_m2` are the fixed solution's, if `fix` leaves `has_solution`."""

    def __init__(self, solver: "FloatFilter", errors: "ErrorModel", observers: "Observers") -> None:
        zero = solver.kernels.zero
        self.held = HeldIntegers(len(solver.ambiguity))
        self.conditioned = Conditioned(solver, observers)
        self.candidates = Candidates(solver, self.conditioned, observers)
        self.length: KnownLength | None = None  # between the antennas of a moving base
        self.has_solution = False
        self.is_fresh = False  # the solution rests on none of the last epoch's integers
        self.offset_m = [zero] * 3
        self.covariance_m2 = [zero] * 6
        self.ratio = zero  # of the last search that the position depended on
        self.ratio_is_bound = False
        self.least_misfit = zero  # of this epoch's such searches: the norm for each ambiguity
        self.turnover = zero  # how many times over the arcs have lately been renewed
        self._solver = solver
        self._errors = errors
        self._observers = observers
        self._held_norm = zero
        self._is_precise = False
        self._weighed: list[list[int]] | None = None  # the held groups that `_width` is of
        self._width = zero  # the logarithm of their float ambiguities' joint deviation
        self._is_rough = bytearray(len(solver.ambiguity))
        self._groups: list[list[int]] = []
        self._sound = self._groups  # of each group, the signals whose phase may be fixed
        self._unchecked_ms = 0
        self._passing_ms = 0
        self._has_passed = False  # a candidate did at the last epoch, and awaits confirmation
        self._suspect = 0  # whose turn it is to be left out, while nothing fits
        self._refused: list[list[int]] = []  # the groups that could not be added at the last try

    def restart(self, residuals: Residuals, restarted: bytearray) -> None:
        """Call it at every epoch, with the arcs that have ended."""
        fresh, sound = self._sort_signals(residuals, restarted)
        if self._errors.step_ms:
            self._weighed = None  # only process noise widens the float solution
            for signal, is_held in enumerate(self.held.is_held):
                if not is_held:
                    self._errors.forget_lasting(signal, signal // residuals.bands)
        self.turnover *= TURNOVER_MEMORY_MS
        self.turnover /= TURNOVER_MEMORY_MS + residuals.interval_ms
        if fresh:
            self.turnover += self._solver.kernels.real(fresh) / sound
            self._refused = []
        self._unchecked_ms = min(self._unchecked_ms + residuals.interval_ms, RECHECK_MS)
        self._passing_ms = self._passing_ms + residuals.interval_ms if self._has_passed else 0
        self.has_solution = self.is_fresh = self._has_passed = False
        self.least_misfit = self._solver.kernels.zero

    @machine_words
    def _sort_signals(self, residuals: Residuals, restarted: bytearray) -> "tuple[int, int]":
        """Release what cannot be held any more. Counts the new sound phases, and all of them."""
        flags: bytearray = residuals.flags
        wavelength_um: Words = residuals.wavelength_um
        multipath_um: Words = self._errors.multipath_um
        is_held: bytearray = self.held.is_held
        is_rough: bytearray = self._is_rough
        fresh = sound = 0
        for signal in range(len(self._is_rough)):
            # With errors of a quarter of a cycle, any integer would seem to fit.
            is_rough[signal] = multipath_um[signal] > wavelength_um[signal] >> 2
            if restarted[signal] | flags[signal] & UNFIXABLE | is_rough[signal]:
                is_held[signal] = 0
            if flags[signal] & (PHASE | UNFIXABLE) == PHASE:
                fresh, sound = fresh + restarted[signal], sound + 1
        return fresh, sound

    def fix(self, residuals: Residuals) -> str:
        """Returns why the position is not fixed, or ""."""
        if self._groups is not self._solver.groups:  # they are listed anew when a flag changes
            self._groups, flags = self._solver.groups, residuals.flags
            self._sound = [
                [signal for signal in group if flags[signal] & (PHASE | UNFIXABLE) == PHASE]
                for group in self._groups
            ]
        sound = self._sound
        is_due = self._unchecked_ms >= RECHECK_MS
        left_out, is_certain = self._follow(residuals, sound, is_due)
        if self.has_solution and self._errors.step_ms:
            self._learn(residuals)
        if is_due:
            self._unchecked_ms, self._refused = 0, []
            if self.has_solution and not is_certain and self._is_refuted(residuals, sound):
                self.held.clear()
                self.has_solution = False
        if not self.has_solution:
            self.ratio, self.ratio_is_bound = self._solver.kernels.zero, False
        reason = self._add(residuals, sound, list(left_out), 0, SEARCH_ATTEMPTS)
        if reason == reasons.LARGE_RESIDUALS and not self.has_solution:
            # One bad phase can make a wrong candidate the best, whose residuals then blame others.
            signals = [signal for group in sound for signal in group]
            self._suspect = (self._suspect + 1) % len(signals)
            self._add(residuals, sound, left_out + [signals[self._suspect]], 1, 1)
        length = self.length if self.has_solution else None
        if length and length.refutes(residuals, self.offset_m, self.covariance_m2):
            self.held.clear()
            self.has_solution = False
            return reasons.WRONG_LENGTH
        if self.has_solution:
            return "" if self._is_precise else reasons.IMPRECISE
        return reason or reasons.LARGE_RESIDUALS

    def _follow(
        self, residuals: Residuals, sound: "list[list[int]]", weighs: bool = False
    ) -> "tuple[list[int], bool]":
        """Solve with the held integers, and release those that no longer fit.

        Returns those, and if it `weighs` them, whether the others are beyond doubt.
        """
        conditioned, errors, held = self.conditioned, self._errors, self.held
        fit, kernels = conditioned.phase_fit, self._solver.kernels
        first = self._solver.first_ambiguity
        released: list[int] = []
        self.has_solution = False
        for _ in range(SEARCH_ATTEMPTS):
            groups = held.among(sound)
            size = count_differences(groups)
            if size < FEWEST_HELD:
                break
            conditioned.start()
            conditioned.narrow(errors.atmosphere.deviations_um(errors.atmosphere.learnt()), False)
            misfit = conditioned.misfit()
            is_stale = weighs and groups is not self._weighed
            before = conditioned.log_information(first) if is_stale else kernels.zero
            conditioned.hold(residuals, errors, groups, held.cycles, True)
            if fit.suspects and max(fit.suspects)[0] > HELD_SQUARED:
                for _, row in as_bad_as_the_worst(fit.suspects):
                    released += self._release(residuals, fit.labels[row])
                continue
            self._held_norm = max(conditioned.misfit() - misfit, kernels.zero)
            self._keep(residuals, size)
            if is_stale:
                self._weighed, self._width = groups, conditioned.log_width(before)
            if not weighs:
                return released, False
            score = self._width * 2 + norm_score(kernels, self._held_norm, size)
            return released, score < -CERTAIN_SCORE
        if released:  # too few are left to tell which were at fault
            held.clear()
        return released, False

    def _release(self, residuals: Residuals, signal: int) -> "list[int]":
        """A slant delay ties a satellite's rows together, so then either may be at fault."""
        slot, bands = signal // residuals.bands, residuals.bands
        is_tied = self._errors.slant_um[slot] > self._errors.multipath_um[signal] // 2
        signals = list(range(slot * bands, (slot + 1) * bands)) if is_tied else [signal]
        for each in signals:
            self.held.is_held[each] = 0
        return signals

    def _keep(self, residuals: Residuals, size: int) -> None:
        """Take the conditioned solution as the fixed one."""
        covariance_m2 = self.covariance_m2
        self._take_position()
        # Three differences go to the position; the model counts as two more that fit.
        factor = (self._held_norm + 2) / (size - 1)
        for index in range(6 if factor > 1 else 0):
            covariance_m2[index] *= factor
        self.has_solution = True
        self._is_precise = is_precise(*level_and_height_m2(covariance_m2, residuals.up_ppm))

    def solve_float(self) -> None:
        """Fill the position with no integers, but in a likelier atmosphere than the widest."""
        air = self._errors.atmosphere
        self.conditioned.start()
        self.conditioned.narrow(air.deviations_um(air.cautious()))
        self._take_position()

    def _take_position(self) -> None:
        self.conditioned.position_covariance(self.covariance_m2)
        for axis in range(3):
            self.offset_m[axis] = self.conditioned.core.state[axis]
        self._observers.tell("keep")

    def _learn(self, residuals: Residuals) -> None:
        conditioned, errors = self.conditioned, self._errors
        errors.learn_lasting(conditioned.phase_fit, residuals)
        conditioned.examine_atmosphere()
        errors.atmosphere.learn(
            conditioned.atmosphere_fit, conditioned.deviations_um, errors.step_ms
        )

    def _is_refuted(self, residuals: Residuals, sound: "list[list[int]]") -> bool:
        """Whether the float solution, which knows nothing of the held integers, prefers others."""
        candidates, kernels, groups = self.candidates, self._solver.kernels, self.held.among(sound)
        evidence = Evidence()
        evidence.searched, evidence.is_anchored = count_differences(groups), True
        if evidence.searched > SEARCH_SIGNALS:
            return False  # among so many, a wrong set fails the w-tests
        self.conditioned.start()
        hypotheses = [(self._errors.atmosphere.learnt(), kernels.zero)]
        candidates.rank(residuals, self._errors, groups, hypotheses, evidence)
        if not candidates.best:
            return False
        self.ratio, self.ratio_is_bound = self.candidates.rate()
        held_score = norm_score(kernels, self._held_norm, evidence.searched)
        lead = held_score - norm_score(kernels, evidence.norm, evidence.searched)
        return lead > REFUTING_SCORE and candidates.best != self.held.differences(groups)

    def _choose(self, sound: "list[list[int]]", left_out: "list[int]") -> "list[list[int]]":
        """The signals to search, each group led by its best one, which is held if any is."""
        is_held, multipath_um = self.held.is_held, self._errors.multipath_um
        free = [s for group in sound for s in group if not (is_held[s] or self._is_rough[s])]
        free = [signal for signal in free if signal not in left_out]
        if len(free) > SEARCH_SIGNALS:
            free = [each[1] for each in sorted([(multipath_um[s], s) for s in free])]
            free = free[:SEARCH_SIGNALS]
        groups = []
        for members in sound if free else ():
            group = [signal for signal in members if signal in free]
            anchors = [(multipath_um[signal], signal) for signal in members if is_held[signal]]
            if group and anchors:
                group.insert(0, min(anchors)[1])
            if len(group) > 1:
                groups.append(group)
        return groups

    def _add(
        self,
        residuals: Residuals,
        sound: "list[list[int]]",
        left_out: "list[int]",
        faults: int,
        attempts: int,
    ) -> str:
        """Fix what is not held yet, or as much of it as can be. Returns why nothing was."""
        known = self.held.among(sound)
        size = count_differences(known)
        is_anchored = self.has_solution and (self._is_precise or size >= ANCHORING_HELD)
        first_reason, choices = "", 0
        for attempt in range(attempts):
            groups = self._choose(sound, left_out)
            if not groups or (is_anchored and not attempt and groups == self._refused):
                break
            if not attempt:
                self._refused = groups
            evidence = Evidence()
            evidence.searched, evidence.held = count_differences(groups), size
            evidence.is_anchored, evidence.faults, evidence.choices = is_anchored, faults, choices
            if verdict(evidence) == reasons.FEW_PHASES:
                break
            self._search(residuals, known, groups, evidence)
            if not self.candidates.best:
                return first_reason or reasons.WEAK_FLOAT
            if self.length and not is_anchored:
                self.length.weigh(self, residuals, sound, groups, evidence)
            reason, suspects, is_fault = self._judge(residuals, sound, groups, evidence)
            if not is_anchored and not (attempt and reason):
                self.ratio, self.ratio_is_bound = self.candidates.rate()
            if not reason:
                self._accept(residuals, sound, evidence)
                return ""
            first_reason = first_reason or reason
            if not suspects:
                break
            left_out += suspects
            faults, choices = faults + is_fault, choices + (not is_fault)
        return first_reason or reasons.FEW_PHASES

    def _search(
        self,
        residuals: Residuals,
        known: "list[list[int]]",
        groups: "list[list[int]]",
        evidence: Evidence,
    ) -> None:
        kernels, air = self._solver.kernels, self._errors.atmosphere
        evidence.log_tries = logarithm(kernels, max(self.turnover, kernels.real(1)))
        self.conditioned.start()
        if known:
            self.conditioned.hold(residuals, self._errors, known, self.held.cycles)
        hypotheses = [(air.learnt(), kernels.zero)] if evidence.is_anchored else air.hypotheses()
        self.candidates.rank(residuals, self._errors, groups, hypotheses, evidence)
        if self.candidates.best and not evidence.is_anchored:
            misfit = evidence.norm / evidence.searched
            self.least_misfit = min(self.least_misfit or misfit, misfit)

    def _judge(
        self,
        residuals: Residuals,
        sound: "list[list[int]]",
        groups: "list[list[int]]",
        evidence: Evidence,
    ) -> "tuple[str, list[int], bool]":
        """Hold the best candidate, or else say why not, what to leave out, and if as faulty."""
        candidates, conditioned, held = self.candidates, self.conditioned, self.held
        reason = verdict(evidence)
        if reason:
            is_weak = evidence.integer_lead < -INTEGER_SCORE and evidence.norm < evidence.searched
            if is_weak and not evidence.held:
                return reason, [], False  # fewer signals would only be weaker
            disputed = candidates.disputed(groups, held.is_held)
            is_local = len({signal // residuals.bands for signal in disputed}) <= 2
            if disputed and (is_local or evidence.is_anchored):
                return reason, disputed, False
        added = held.add(groups, candidates.best)
        conditioned.start()
        conditioned.narrow(self._errors.atmosphere.deviations_um(candidates.levels))
        conditioned.hold(residuals, self._errors, held.among(sound), held.cycles)
        fit = conditioned.phase_fit
        tests = [(test, fit.labels[row]) for test, row in fit.suspects if fit.labels[row] in added]
        evidence.worst_squared = max(tests)[0] if tests else 0
        reason = verdict(evidence)
        is_quiet = self._errors.atmosphere.is_unseen_quiet(candidates.levels)
        evidence.assumes_quiet = is_quiet and not evidence.is_anchored
        evidence.passing_ms = self._passing_ms
        if not (reason or is_confirmed(evidence)):
            reason, tests, self._has_passed = reasons.LOW_RATIO, [], True
        for signal in added if reason else ():
            held.is_held[signal] = 0
        return reason, [max(tests)[1]] if tests else [], True

    def _accept(self, residuals: Residuals, sound: "list[list[int]]", evidence: Evidence) -> None:
        air, levels = self._errors.atmosphere, self.candidates.levels
        if not evidence.is_anchored:
            self._unchecked_ms, self.is_fresh = 0, not self.has_solution
            if not evidence.held or levels > air.learnt():
                air.adopt(levels)
        self._follow(residuals, sound)
