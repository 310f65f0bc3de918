"""Whether to believe a set of integers: pure functions from evidence to a verdict."""

import tinyrtk.solution as reasons
from tinyrtk.estimation.tuning import (
    ADDED_SQUARED,
    CHOICE_SCORE,
    CONFIRMATION_MS,
    CONFIRMATION_SCORE,
    FAULT_SCORE,
    FEWEST_NEW,
    HEIGHT_SIGMA_MM,
    HELD_SQUARED,
    INTEGER_SCORE,
    LEAD_SCORE,
    LEVEL_SIGMA_MM,
    WORST_MISFIT,
)


class Evidence:
    """What is known about the best candidate of one search.

    The two leads are differences of scores: twice the logarithm of the odds in its favour.
    """

    def __init__(self) -> None:
        self.searched = 0  # double differences
        self.held = 0  # and those that were known before
        self.is_anchored = False  # the held ones carry the position without the searched ones
        self.is_complete = True  # no search ran out of nodes
        self.norm: float = 0  # squared; about `searched` when the model is right
        self.lead: float = 0  # over every other candidate in every atmosphere: the difference test
        self.integer_lead: float = 0  # over ambiguities that are not integers
        self.worst_squared: float = 0  # the largest w-test of a searched signal, once it is fixed
        self.faults = 0  # times that a signal was left out because it did not fit
        self.choices = 0  # and because the best two candidates differed on it
        self.assumes_quiet = False  # it needs a quieter ionosphere than can be measured here
        self.passing_ms = 0  # since candidates began to pass all other tests, at every epoch
        self.log_tries: float = 0  # of how many fresh sets of arcs have lately had their chance


def needed_lead(evidence: Evidence) -> float:
    """Whatever gave a fluke more chances raises the odds that are asked for."""
    if evidence.is_anchored:
        return LEAD_SCORE
    chances = FAULT_SCORE * evidence.faults + CHOICE_SCORE * evidence.choices
    return evidence.log_tries * 2 + (LEAD_SCORE + chances)


def verdict(evidence: Evidence) -> str:
    """The reason to refuse the candidate, or "" to accept it."""
    needed, is_anchored = needed_lead(evidence), evidence.is_anchored
    if not is_anchored and evidence.searched + evidence.held < FEWEST_NEW:
        return reasons.FEW_PHASES
    if evidence.norm > WORST_MISFIT * (evidence.searched + 2):
        return reasons.LARGE_RESIDUALS
    if not is_anchored and evidence.integer_lead < needed - (LEAD_SCORE - INTEGER_SCORE):
        return reasons.WEAK_FLOAT
    if evidence.lead < needed:
        return reasons.LOW_RATIO
    if not evidence.is_complete:
        return reasons.SEARCH_LIMIT
    if evidence.worst_squared > (ADDED_SQUARED if is_anchored else HELD_SQUARED):
        return reasons.LARGE_RESIDUALS
    return ""


def is_confirmed(evidence: Evidence) -> bool:
    """Whether a candidate that `verdict` accepts may be used now, or must first pass again."""
    is_clear = evidence.lead >= needed_lead(evidence) + CONFIRMATION_SCORE
    is_doubtful = evidence.assumes_quiet or evidence.faults > 0
    return is_clear or not is_doubtful or evidence.passing_ms >= CONFIRMATION_MS


def is_precise(level_m2: float, height_m2: float) -> bool:
    """In poor geometry, even the right integers give no centimetres."""
    return (
        level_m2 * 1_000_000 < LEVEL_SIGMA_MM * LEVEL_SIGMA_MM
        and height_m2 * 1_000_000 < HEIGHT_SIGMA_MM * HEIGHT_SIGMA_MM
    )
