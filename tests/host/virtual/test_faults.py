"""The shipped files in real MicroPython: every fault ends in a fix again, and none is wrong.

The virtual board's `ticks_ms` wraps 30 s into every run.
"""

import contextlib
import math
import random
import shutil
from datetime import datetime
from itertools import groupby

from support.console_lines import sentences, statuses
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks
from tinyrtk_host.simulation.earth import gps_date, to_ecef
from tinyrtk_host.virtual import board, feed
from tinyrtk_host.virtual.desk import Trouble
from tinyrtk_host.virtual.desk_protocol import BUSY

LEAP_NS = 18 * 10**9


def simulate(epochs, edit=None, **changes):
    """The truth by UTC time of day, and each epoch's time, rover bytes and base bytes."""
    scenario = Scenario(epochs=epochs, systems="GE", track=tracks.drive(), **changes)
    steps = list(logs.byte_streams(Simulation(scenario, edit)))
    truth = {gps_date(step.time_ns - LEAP_NS).time(): step.truth_m for step, _, _ in steps}
    return truth, [[1_000 * step.index, rover, base] for step, rover, base in steps]


def run(flash, truth, pieces, **more):
    with contextlib.closing(board.VirtualBoard(flash, pieces, **more)) as running:
        text = b"".join(running.output()).decode()
    fixes = [gga for gga in sentences(text, "GGA") if gga.quality == 4]
    errors_m = [math.dist(to_ecef(g.lat, g.lon, g.alt + g.sep), truth[g.time]) for g in fixes]
    assert max(errors_m) < 0.1
    rows = statuses(text)
    assert (rows[-1]["status"], rows[-1]["restarts"]) == ("fixed", "0")
    return text, rows


def test_one_byte_in_a_hundred_is_corrupted(flash):
    truth, epochs = simulate(80)
    chance = random.Random(1)
    for epoch in epochs[15:65]:
        for wire in (1, 2):
            flips = [chance.randrange(1, 256) * (chance.random() < 0.01) for _ in epoch[wire]]
            epoch[wire] = bytes(map(int.__xor__, epoch[wire], flips))
    _, rows = run(flash, truth, feed.from_epochs(epochs))
    assert min(int(rows[-1]["rover_corrupt"]), int(rows[-1]["base_corrupt"])) > 30


def test_the_uarts_overrun(flash):
    truth, epochs = simulate(50)
    pieces = [piece._replace(waits=piece.due_ms == 0) for piece in feed.from_epochs(epochs)]
    _, rows = run(flash, truth, pieces, troubles=[Trouble(BUSY, 15_500, 35_500)])
    assert int(rows[-1]["overruns"]) == 2
    assert int(rows[-1]["dropped"]) > 0


def test_the_receiver_reboots(flash):
    def edit(step):
        if step.index == 40:
            for number, name in enumerate(step.rover.names()):
                step.rover.slip(name, 1_000 + 37 * number, flagged=True)
            step.rover.step_clock(3e-4)

    truth, epochs = simulate(55, edit)
    epochs[29][1] = epochs[29][1][:-100]
    for epoch in epochs[30:40]:
        epoch[1] = b"\0\xff$GNTXT,01,01,02,start*00\r\n" * (epoch[0] == 35_000)
    _, rows = run(flash, truth, feed.from_epochs(epochs))
    assert {"no-receiver", "no-raw-data"} <= {row["reason"] for row in rows[25:]}


def test_the_base_is_silent_for_a_minute(flash):
    truth, epochs = simulate(90)
    for epoch in epochs[15:75]:
        epoch[2] = b""
    _, rows = run(flash, truth, feed.from_epochs(epochs))
    assert len(rows) == 90
    assert rows[14]["status"] == "fixed"
    ranks = [["fixed", "float", "differential", "single"].index(row["status"]) for row in rows]
    assert ranks[14:75] == sorted(ranks[14:75])
    assert (rows[74]["status"], rows[74]["reason"]) == ("single", "base-too-old")


def test_the_week_rolls_over_and_the_ticks_wrap(flash):
    truth, epochs = simulate(45, start=datetime(2025, 6, 14, 23, 59, 40))
    text, rows = run(flash, truth, feed.from_epochs(epochs))
    assert [gga.time for gga in sentences(text, "GGA")] == list(truth)
    assert [row["status"] for row in rows[15:]] == ["fixed"] * 30
    days = [day for day, _ in groupby(rmc.date.day for rmc in sentences(text, "RMC"))]
    assert days == [14, 15]


def test_a_save_was_cut_short_beside_a_broken_file(flash, tmp_path):
    folder = shutil.copytree(flash, tmp_path / "flash")
    (folder / "settings.txt").write_text("method = supf\nmdoe = static\n")
    (folder / "settings.txt.tmp").write_text("version = 1\nmethod = su")
    truth, epochs = simulate(15)
    text, _ = run(folder, truth, feed.from_epochs(epochs))
    assert "# error: settings.txt: line 2: 'mdoe' is not a setting; the nearest is mode" in text
    assert (folder / "settings.txt").read_text() == "method = supf\nmdoe = static\n"
