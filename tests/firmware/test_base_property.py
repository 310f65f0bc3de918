"""Whatever a caster and a link do to the base, no fix is wrong and no position is lost."""

import os
import random

import pytest

from support.changing_base import EPOCHS, Station, letters, live

SEEDS = int(os.environ.get("BASE_SEEDS", "10"))
PLACES_M = (0, 0.3, 2, -7, 41, 3000)


def stations(chance):
    """The station of each epoch, which changes once or twice."""
    station, chosen = Station(), []
    changes = chance.sample(range(3, 28, 4), chance.randint(1, 2))
    for index in range(EPOCHS):
        if index in changes:
            away_m = chance.choice([station.away_m, *PLACES_M])
            station = Station(away_m, station.number + chance.randint(0, 1), chance.randint(1, 2))
        chosen.append(station)
    return chosen


def sent(chance, chosen):
    """Positions are late, wobble or never come; systems may take turns."""
    period, turns = chance.choice([1, 5, 10]), chance.choice([["GE"], ["GE"], ["G", "E"]])
    due, pieces = 0, []
    for index, station in enumerate(chosen):
        if index and station != chosen[index - 1]:
            due = index + chance.choice([0, 0, 1, 6, 15, EPOCHS])
        is_due = index >= due and (index - due) % period == 0
        position = station.position(chance.uniform(-0.01, 0.01)) if is_due else b""
        pieces.append((position, station.epoch(index, turns[index % len(turns)])))
    return pieces


def carried(chance, pieces):
    """A link that loses, delays, repeats and reorders epochs."""
    loss, lag, jitter = chance.choice([0, 0.3]), chance.choice([0, 0, 2]), chance.choice([0, 0, 2])
    arrivals = [b""] * (EPOCHS + 5)
    for index, (position, epoch) in enumerate(pieces):
        for _ in range(chance.choice([1] * 9 + [2])):
            is_lost = index and chance.random() < loss
            at = index + lag + chance.randint(0, jitter if index else 0)
            arrivals[at] += b"" if is_lost else position + epoch
    return arrivals


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_base_that_is_moved_renamed_delayed_thinned_and_reordered(seed):
    chance = random.Random(seed)
    chosen = stations(chance)
    outcomes = live(carried(chance, sent(chance, chosen)), satellites=12, bands=1 + seed % 2)
    assert len(outcomes) == EPOCHS
    assert letters(outcomes).strip("S")
    assert all("base" in each.reason for each in outcomes if each.status == "single")
