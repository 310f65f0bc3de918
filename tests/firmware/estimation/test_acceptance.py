"""Each rule alone: evidence that passes, and the same with one thing changed."""

import pytest

from tinyrtk.estimation.acceptance import Evidence, is_confirmed, is_precise, verdict

SOUND = {"searched": 9, "norm": 9, "lead": 10.5, "integer_lead": 4.5, "worst_squared": 8}
ANCHORED = {"is_anchored": True, "held": 12, "searched": 1, "norm": 1, "integer_lead": -3}
REFUSED = {
    "too few to test the position": ({"searched": 4, "norm": 4}, "few-phases"),
    "nothing fits": ({"norm": 34}, "large-residuals"),
    "no likelier than no integers at all": ({"integer_lead": 3.5}, "weak-float"),
    "a rival is near": ({"lead": 9.5}, "low-ratio"),
    "a rival may have been missed": ({"is_complete": False}, "search-limit"),
    "one phase misses": ({"worst_squared": 17}, "large-residuals"),
    "after a fault was left out": ({"faults": 1, "lead": 18.5, "integer_lead": 99}, "low-ratio"),
    "after a choice was made": ({"choices": 1, "integer_lead": 99}, "low-ratio"),
    "after many tries": ({"log_tries": 2, "lead": 13.5, "integer_lead": 99}, "low-ratio"),
    "weak after many tries": ({"log_tries": 2, "lead": 99, "integer_lead": 7.5}, "weak-float"),
    "an addition with a rival": (ANCHORED | {"lead": 9.5}, "low-ratio"),
    "an addition that misses": (ANCHORED | {"worst_squared": 10}, "large-residuals"),
}
ACCEPTED = {
    "sound": {},
    "held ones count towards the fewest": {"searched": 2, "held": 3, "norm": 2},
    "a lead that pays for a fault": {"faults": 1, "lead": 19.5, "integer_lead": 13.5},
    "an addition risks no position": ANCHORED | {"faults": 2, "log_tries": 3},
}


def evidence(changes):
    found = Evidence()
    assert set(changes) <= set(vars(found))
    vars(found).update(SOUND | changes)
    return found


@pytest.mark.parametrize("name", REFUSED)
def test_each_rule_refuses(name):
    changes, reason = REFUSED[name]
    assert verdict(evidence(changes)) == reason


@pytest.mark.parametrize("name", ACCEPTED)
def test_evidence_just_inside_the_rules_is_accepted(name):
    assert verdict(evidence(ACCEPTED[name])) == ""


def test_a_narrow_lead_that_needs_a_quiet_ionosphere_or_a_fault_must_last():
    assert is_confirmed(evidence({}))
    assert not is_confirmed(evidence({"assumes_quiet": True, "passing_ms": 20_000}))
    assert is_confirmed(evidence({"assumes_quiet": True, "passing_ms": 30_000}))
    assert is_confirmed(evidence({"assumes_quiet": True, "lead": 16.5}))
    assert not is_confirmed(evidence({"faults": 1, "lead": 24.5}))
    assert is_confirmed(evidence({"faults": 1, "lead": 25.5}))


def test_a_fix_must_be_precise_both_in_the_level_and_in_height():
    assert is_precise(0.03**2, 0.058**2)
    assert not is_precise(0.034**2, 0.01**2)
    assert not is_precise(0.01**2, 0.062**2)
