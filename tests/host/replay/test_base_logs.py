"""What replay makes of a base's log: its later epochs, its later positions and its events."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from support.changing_base import (
    DRIVE,
    TRIPOD,
    Outcome,
    Station,
    checked,
    letters,
    rover_bytes,
    steps_of,
    switch,
)
from support.needs import shared_file
from support.rinex_samples import header_line
from support.streams import msm
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.logs import Logs, replay_options
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.replay.summary import Summary
from tinyrtk_host.simulation import rinex, rtcm
from tinyrtk_host.simulation.ubx import UbxEncoder

FIRST, SECOND = Station(), Station(41, seed=2)


@pytest.fixture
def replay(tmp_path):
    def run(base, epochs, scenario=DRIVE, live=False, given_um=None, **options):
        (tmp_path / "rover").write_bytes(b"".join(rover_bytes(scenario)[:epochs]))
        (tmp_path / "base").write_bytes(b"".join(base))
        run.logs = Logs(tmp_path / "rover", tmp_path / "base", (), given_um, live=live)
        run.results = list(solve(run.logs.records(replay_options(satellites=10, **options))))
        return checked(list(map(Outcome.of, run.results, steps_of(scenario))))

    return run


@pytest.mark.parametrize("number", [1, 2])
def test_a_late_position_reaches_back_to_the_change_unless_live(replay, number):
    pieces = switch(FIRST, replace(SECOND, number=number), at=5, told=9, epochs=11)
    assert "S" not in letters(replay(pieces, 11))
    assert letters(replay(pieces, 11, live=True))[4:10].rstrip("F.") == "FSSSS"


@pytest.mark.parametrize(("number", "at"), [(1, 1), (1, 5), (2, 5)])
def test_the_first_position_of_a_log_is_not_that_of_an_earlier_base(replay, number, at):
    pieces = switch(FIRST, replace(SECOND, number=number), at=at, told=7, epochs=11)
    outcomes = replay([FIRST.epoch(0), *pieces[1:]], 11)
    assert letters(outcomes)[:at] == "S" * at and outcomes[-1].status == "fixed"


def test_static_mode_starts_again_with_another_base(replay):
    first = Station(scenario=TRIPOD)
    pieces = switch(first, replace(first, away_m=41, seed=2), at=5, told=7, epochs=11)
    assert letters(replay(pieces, 11, TRIPOD, live=True, mode="static"))[4::6] == "FF"


def test_a_ubx_base_that_moves_from_its_given_position_is_caught_and_named(replay):
    observed = [(FIRST if index < 5 else SECOND).observation(index) for index in range(8)]
    pieces = [UbxEncoder().encode(each.time_ns, each, []) for each in observed]
    assert letters(replay(pieces, 8, given_um=FIRST.position_um))[4:] == "FSSS"
    summary = Summary()
    for result in replay.results:
        summary.add(result)
    assert "the base moved without giving its new position: 3" in summary.lines("", "", [])[-1]


def slipped_epoch(index, slip_cycles=0):
    observation = FIRST.observation(index)
    observation.signals[0].phase_m += slip_cycles * observation.signals[0].wavelength_m
    return FIRST.position() + rtcm.observation_messages(observation, 1)


@pytest.mark.parametrize("slip_cycles", [0, 1])
def test_a_slow_base_is_interpolated_unless_live_but_not_over_a_slip(tmp_path, slip_cycles):
    (tmp_path / "rover").write_bytes(b"".join(rover_bytes(DRIVE)[:11]))
    (tmp_path / "base").write_bytes(slipped_epoch(0) + slipped_epoch(30, slip_cycles))
    slipped = FIRST.observation(0).signals[0].satellite

    class Ages:
        def reset(self):
            pass

        def update(self, residuals, solution):
            solution.status, solution.position_um[:] = "float", residuals.anchor_um
            found.update(zip(residuals.satellite, residuals.age_ms, strict=True))

    for live, age_ms in ((True, 10_000), (False, 10_000 * 20 // 30)):
        found = {}
        logs = Logs(tmp_path / "rover", tmp_path / "base", live=live)
        *_, last = solve(logs.records(), make_estimator=Ages)
        assert found.pop(slipped) == (10_000 if slip_cycles else age_ms)
        assert {found[satellite] for satellite in found if satellite} == {age_ms}
        assert last.base_age_ms == 10_000


def test_interpolation_removes_what_drifts_at_both_receivers(replay, monkeypatch):
    def drift(observation):
        signals = [
            replace(s, phase_m=s.phase_m + 0.002 * (s.satellite % 3 - 1) * observation.elapsed_s)
            for s in observation.signals
        ]
        return replace(observation, signals=signals)

    encoder = UbxEncoder()
    rover = [encoder.encode(s.time_ns, drift(s.rover), s.ephemerides) for s in steps_of(DRIVE)]
    monkeypatch.setitem(globals(), "rover_bytes", lambda scenario: rover)
    base = [rtcm.observation_messages(drift(FIRST.observation(n)), 1) for n in (0, 30)]
    outcomes = replay([FIRST.position(), *base], 30)
    assert letters(outcomes)[20:] == "F" * 10
    assert max(each.distance_m for each in outcomes[20:]) < 0.03


def test_a_slow_base_is_not_interpolated_towards_its_successor(replay):
    pieces = switch(FIRST, Station(0.5), at=10, told=10, epochs=11)
    assert letters(replay(pieces[::5], 10))[4:] == "F" * 6


def event(flag, *lines, count=None):
    return f">{'':30}{flag}{len(lines) if count is None else count:3}\n" + "".join(lines)


def place(position_m):
    return header_line("".join(f"{part:14.4f}" for part in position_m), "APPROX POSITION XYZ")


PLACE = place(SECOND.position_m)
MARKER = header_line("SECOND", "MARKER NAME")
EVENTS = {
    "new site": (event(3, MARKER, PLACE), True),
    "header lines": (event(4, PLACE), True),
    "carried and set up": (event(2) + event(3, PLACE), True),
    "carried": (event(2), False),
    "no position": (event(3, MARKER), False),
    "unreadable position": (event(3, PLACE.replace(".", "?")), False),
    "a wrong digit": (event(3, place([SECOND.position_m[0] + 50, *SECOND.position_m[1:]])), False),
    "lost line": (event(4, MARKER, count=2), False),
    "unreadable event": (event(3, PLACE).replace("3  1", "?  1"), False),
    "none": ("", False),
}


def rinex_base(text, second):
    epochs = [(FIRST if n < 5 else second).observation(n) for n in range(9)]
    records = [rinex.observation_record(DRIVE, each) for each in epochs]
    head = rinex.observation_header(DRIVE, "FIRST", FIRST.position_m)
    return [part.encode() for part in (head, *records[:5], text, *records[5:])]


@pytest.mark.parametrize("name", EVENTS)
def test_a_rinex_base_that_moves_is_placed_only_by_a_whole_event(replay, name):
    text, is_placed = EVENTS[name]
    outcomes = replay(rinex_base(text, SECOND), 9)
    assert outcomes[4].status == "fixed"
    if is_placed:
        assert "S" not in letters(outcomes) and outcomes[-1].status == "fixed"
    else:
        assert letters(outcomes)[5:] == "SSSS" and "base" in outcomes[-1].reason


def test_a_base_that_says_it_is_carried_is_not_used_however_slowly_it_moves(replay):
    assert {each.reason for each in replay(rinex_base(event(2), FIRST), 9)[5:]} == {"base-moved"}


@pytest.mark.parametrize("number", [1071, 1092, 1123])
def test_a_log_of_msm1_to_msm3_is_called_that(replay, number):
    with pytest.raises(UserError, match="only RTCM MSM1, MSM2 or MSM3"):
        replay([FIRST.position(), msm(number, 1000)], 2)


def test_the_summary_counts_signals_that_found_no_room(replay):
    replay(switch(FIRST, FIRST, 9, 9, epochs=2), 2, signals=20)
    summary = Summary()
    for result in replay.results:
        summary.add(result)
    dropped = sum(
        len(each.signals) - 20 for each in (steps_of(DRIVE)[1].rover, FIRST.observation(1))
    )
    assert (
        f"up to {dropped} usable signals found no room at 2 epochs" in summary.lines("", "", [])[-1]
    )


def test_the_shared_faults_come_out_right():
    script = shared_file("../faults/check.py")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, script],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout
