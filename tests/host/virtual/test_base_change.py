"""The shipped files in real MicroPython, with a base that changes."""

import contextlib
import math
from dataclasses import replace

from support.changing_base import DRIVE, Station, rover_bytes, steps_of, switch
from support.console_lines import sentences, statuses
from tinyrtk_host.simulation.earth import to_ecef
from tinyrtk_host.virtual import board, feed


def test_a_base_that_changes_twice_gives_no_wrong_fix(flash):
    first, second = Station(), Station(41, number=2, seed=2)
    pieces = switch(first, second, at=8, told=14)[:22]
    pieces += switch(second, replace(second, away_m=42), at=22, told=28)[22:35]
    epochs = zip(range(0, 35_000, 1_000), rover_bytes(DRIVE), pieces, strict=False)
    with contextlib.closing(board.VirtualBoard(flash, feed.from_epochs(epochs))) as running:
        text = b"".join(running.output()).decode()
    rows = statuses(text)
    assert [row["reason"] for row in rows[7:14]] == ["", *["no-base-position"] * 6]
    assert [row["reason"] for row in rows[21:28]] == ["", *["base-moved"] * 6]
    assert (len(rows), rows[-1]["status"], rows[-1]["restarts"]) == (35, "fixed", "0")
    for gga, step in zip(sentences(text, "GGA"), steps_of(DRIVE), strict=False):
        error_m = math.dist(to_ecef(gga.lat, gga.lon, gga.alt + gga.sep), step.truth_m)
        assert error_m < (0.1 if gga.quality == 4 else 15)
