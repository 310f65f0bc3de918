"""The numbers that the manual gives for the estimator are those of the code."""

import math
import re
from pathlib import Path

import pytest

from tinyrtk.estimation import screening
from tinyrtk.estimation import tuning as t
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.tracking import slots

PAGE = Path(__file__).parents[1] / "docs" / "algorithms.md"


def odds(score):
    """A score is twice the logarithm of the odds. Large odds are given to the nearest ten."""
    exact = math.exp(score / 2)
    return round(exact, -1 if exact > 100 else 0)


def deviations(squared):
    return round(math.sqrt(squared), 1)


STATEMENTS = {
    "is missing for {} s": [slots._ABSENT_MS / 1e3],
    "only up to {} degrees": [round(math.degrees(math.asin(slots._HIGH_ENOUGH / 1e3)))],
    "code noise and multipath | {} m | {} minutes": [t.CODE_MM / 1e3, t.CODE_MEMORY_MS / 6e4],
    "phase noise | {} mm, plus {} mm for each second": [t.PHASE_UM / 1e3, t.STALE_UM_S / 1e3],
    "| {} mm, or less where the code is clean | {} minutes": [
        t.MULTIPATH_UM / 1e3,
        t.MULTIPATH_MEMORY_MS / 6e4,
    ],
    "orbit | {} mm for each km, levelling off at {} mm | {} minutes": [
        t.SLANT_UM_KM / 1e3,
        t.SLANT_UM_KM * t.SLANT_REACH_M / 1e6,
        t.SLANT_MEMORY_MS / 6e4,
    ],
    "troposphere | {} mm for each km, levelling off at {} mm, plus {} mm for each metre": [
        t.ZENITH_UM_KM / 1e3,
        t.ZENITH_UM_KM * t.ZENITH_REACH_M / 1e6,
        t.ZENITH_UM_M / 1e3,
    ],
    "between the antennas | {} hours": [t.ZENITH_MEMORY_MS / 3.6e6],
    "ionosphere | {} to {} mm for each km | {} minutes": [
        t.ATMOSPHERES[-1][0] / 1e3,
        t.ATMOSPHERES[0][0] / 1e3,
        t.IONOSPHERE_MEMORY_MS / 6e4,
    ],
    "On a baseline under {} km": [t.MULTIPATH_UM / t.IONOSPHERE_UM_KM],
    "white noise of {} m²/s³": [t.ACCELERATION_M2_S3],
    "phase fails the w-test at {} deviations, or at {} once": [
        deviations(t.SLIP_SQUARED),
        deviations(t.FURTHER_SLIP_SQUARED),
    ],
    "misfit of under {} cm and {} deviations": [t.JUMP_UM / 1e4, deviations(t.BURST_SQUARED)],
    "code fails the w-test at {} deviations": [deviations(t.OUTLIER_SQUARED)],
    "repeated, at most {} times": [screening._MOST_PASSES],
    "under up to {} atmospheres": [len(t.ATMOSPHERES)],
    "at least {} double differences": [t.FEWEST_NEW],
    "at most about {} times its expected value": [t.WORST_MISFIT],
    "{} times likelier than ambiguities": [odds(t.INTEGER_SCORE)],
    "{} times likelier than any other candidate": [odds(t.LEAD_SCORE)],
    "misses by over {} deviations": [deviations(t.HELD_SQUARED)],
    "keep passing for {} s": [t.CONFIRMATION_MS / 1e3],
    "under {} mm horizontally and {} mm vertically": [t.LEVEL_SIGMA_MM, t.HEIGHT_SIGMA_MM],
    "up to {} attempts": [t.SEARCH_ATTEMPTS],
    "stricter w-test of {} deviations": [deviations(t.ADDED_SQUARED)],
    "About every {} s, unless the held set": [round(t.RECHECK_MS / 1e3)],
    "dropped if another is {} times likelier": [odds(t.REFUTING_SCORE)],
    "have fitted for about {} s": [round(t.PROCESS_STEP_MS / 1e3)],
    "variance is multiplied by {},": [t.FLOAT_VARIANCE_FACTOR],
    "for each km of baseline | {} mm | {} mm": [
        t.UNSEEN_LEVEL_UM_KM / 1e3,
        t.UNSEEN_HEIGHT_UM_KM / 1e3,
    ],
    "the antennas' heights | | {} mm": [t.UNSEEN_HEIGHT_UM_M / 1e3],
    "uncalibrated antennas | {} mm | up to {} mm": [
        t.ANTENNA_LEVEL_UM / 1e3,
        t.ANTENNA_HEIGHT_UM / 1e3,
    ],
    "when there is no base | {} m": [math.sqrt(BroadcastModel.lasting_error_m2)],
}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_the_page_on_algorithms_has_the_codes_numbers(statement):
    text = " ".join(PAGE.read_text(encoding="utf-8").split())
    found = re.search(r"(\d+(?:\.\d+)?)".join(map(re.escape, statement.split("{}"))), text)
    assert found, "the page no longer says this"
    assert list(map(float, found.groups())) == pytest.approx(STATEMENTS[statement])
