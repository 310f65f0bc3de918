import pytest

from tinyrtk.epoch import (
    HALF_CYCLE,
    HALF_SUBTRACTED,
    HAS_CODE,
    HAS_PHASE,
    LOCK_UNBOUNDED_MS,
    LOST_LOCK,
    Epoch,
)
from tinyrtk.signals import L1, WEEK_MS
from tinyrtk.tracking.lock import ALL_SYSTEMS, LockMonitor

GOOD = HAS_CODE | HAS_PHASE
NO_LOCK_TIME = (0, LOCK_UNBOUNDED_MS)


def seen(now_ms, flags=GOOD, lock=NO_LOCK_TIME, mode="C"):
    return now_ms, flags, lock, mode


def is_broken(*observations):
    monitor, epoch = LockMonitor(bytearray([5]), bytearray([L1])), Epoch(1)
    for now_ms, flags, lock, mode in observations:
        epoch.start(0)
        index = -1 if flags is None else epoch.add(5, L1, ord(mode), flags)
        if index >= 0:
            epoch.lock_ms[index], epoch.lock_limit_ms[index] = lock
        monitor.observe(epoch, now_ms, ALL_SYSTEMS, 0, 1)
    return bool(monitor.broken[0])


CONTINUOUS = {
    "steady": [seen(0), seen(1000)],
    "lock time keeps up": [seen(0, lock=(5000, 5000)), seen(9000, lock=(14000, 14000))],
    "coarse lock time": [seen(0, lock=(8192, 16384)), seen(1000, lock=(8192, 16384))],
    "saturated lock time vouches for a gap": [
        seen(0, lock=(64500, LOCK_UNBOUNDED_MS)),
        seen(1000, None),
        seen(2000, lock=(64500, LOCK_UNBOUNDED_MS)),
    ],
    "half cycle unknown throughout": [seen(0, GOOD | HALF_CYCLE), seen(1000, GOOD | HALF_CYCLE)],
    "new week": [seen(WEEK_MS - 500, lock=(5000, 5000)), seen(500, lock=(6000, 6000))],
}
BROKEN = {
    "flag": [seen(0), seen(1000, GOOD | LOST_LOCK)],
    "flag while phase is unusable": [
        seen(0, lock=(64500, LOCK_UNBOUNDED_MS)),
        seen(1000, HAS_CODE | LOST_LOCK),
        seen(2000, lock=(64500, LOCK_UNBOUNDED_MS)),
    ],
    "lock time fell": [seen(0, lock=(5000, 5000)), seen(1000, lock=(400, 400))],
    "lock time grew by less than the gap": [
        seen(0, lock=(2000, 2000)),
        seen(9000, lock=(6000, 6000)),
    ],
    "half cycle subtracted": [seen(0), seen(1000, GOOD | HALF_SUBTRACTED)],
    "half cycle given back": [seen(0, GOOD | HALF_SUBTRACTED), seen(1000)],
    "half cycle resolved": [seen(0, GOOD | HALF_CYCLE), seen(1000)],
    "other tracking mode": [seen(0), seen(1000, mode="L")],
    "missing with nothing to vouch for it": [seen(0), seen(1000, None), seen(2000)],
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_lock_is_kept(name):
    assert not is_broken(*CONTINUOUS[name])


@pytest.mark.parametrize("name", BROKEN)
def test_lock_is_lost(name):
    assert is_broken(*BROKEN[name])
