import math
import re
import struct
import tracemalloc
from copy import copy

import pytest

from support.results import result
from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk_host.cli import main
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.postprocessing.backward import Seen, solve_backward
from tinyrtk_host.postprocessing.combination import Doubt, combined
from tinyrtk_host.postprocessing.passes import Passes
from tinyrtk_host.postprocessing.static import FinalPosition
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks

RAW = "--rover rover.ubx --base base.rtcm3"
SCENARIO = Scenario(epochs=30, systems="GE")
BAD_START = 8


def shaded_start(step):
    """Too few satellites to fix until the rover leaves a street; later, slips with flags."""
    if step.index < BAD_START:
        step.rover.drop(*step.rover.names()[7:])
        step.rover.signals = [signal for signal in step.rover.signals if signal.band == 0]
    if step.index == 20:
        for cycles, name in enumerate(step.rover.names()[:5], 1):
            step.rover.slip(name, cycles, flagged=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    logs.write_logs(Simulation(SCENARIO, shaded_start), folder)
    return folder


@pytest.fixture
def replay(folder, monkeypatch, tmp_path):
    monkeypatch.chdir(folder)

    def run(flags):
        assert main(["replay", *RAW.split(), *flags.split(), "-o", str(tmp_path / "out.csv")]) == 0
        return list(read_solutions(tmp_path / "out.csv"))

    return run


def test_forward_misses_the_first_epochs(replay):
    assert replay("--end 03:20:02")[0].status == "float"


@pytest.mark.parametrize("flags", ["backward", "both", "both --precision single"])
def test_the_first_epochs_are_fixed_too(replay, folder, flags):
    found, truth = replay(f"--direction {flags}"), list(read_solutions(folder / "truth.pos"))
    assert [each.time_ns for each in found] == pytest.approx([e.time_ns for e in truth], abs=2e6)
    assert {each.status for each in found[: BAD_START + 15]} == {"fixed"}
    for solved, true in zip(found, truth, strict=True):
        assert solved.status != "fixed" or math.dist(solved.position_um, true.position_um) < 60_000
        assert solved.baseline_mm == pytest.approx(
            math.dist(solved.position_um, SCENARIO.base_um) / 1000, abs=2
        )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"{RAW} --direction both --runtime micropython", "only on CPython"),
        (f"{RAW} --antex any --runtime micropython", "only on CPython"),
        (f"{RAW} --direction backward --format bits", "forward run"),
        (f"{RAW} --rover-antenna any", "add --antex"),
        (f"{RAW} --events same.csv -o same.csv", "its own file"),
        (f"{RAW} --events photos.csv", "holds no event mark"),
    ],
)
def test_what_cannot_be_honoured_is_refused(folder, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(folder)
    assert main(["replay", *flags.split()]) == 1
    assert cause in capsys.readouterr().err
    assert len(list(folder.iterdir())) == len(logs.NAMES)


class Listener:
    """An estimator that only notes what it is given."""

    def __init__(self):
        self.heard = []

    def reset(self):
        self.heard.append("reset")

    def update(self, residuals, solution):
        arc = {0: "-", TRACKED: "on", TRACKED | NEW_ARC: "new"}[residuals.flags[0] & ~CODE & ~PHASE]
        step = (residuals.interval_ms, residuals.clock_stepped, residuals.base_shift_um[0])
        self.heard.append((arc, *step))


def test_what_describes_the_gap_before_an_epoch_moves_to_its_other_side():
    def seen(flags, interval_ms, stepped=False, shift_um=0):
        residuals = Residuals(1, 1)
        residuals.flags[0], residuals.interval_ms = flags, interval_ms
        residuals.clock_stepped, residuals.base_shift_um[0] = stepped, shift_um
        return Seen(result(), residuals, was_reset=not interval_ms)

    on, new = CODE | PHASE | TRACKED, CODE | PHASE | TRACKED | NEW_ARC
    epochs = [
        seen(on, 0),
        seen(new, 0),  # another base
        seen(CODE | TRACKED, 100),  # no phase, but lock is kept
        seen(on, 200, stepped=True),
        Seen(result(status="none"), None, False),
        seen(new, 300, shift_um=7),  # a slip
        seen(on, 400),
        seen(CODE | TRACKED, 500),
    ]
    listener = Listener()
    assert len(list(solve_backward(reversed(epochs), listener))) == len(epochs)
    assert listener.heard == [
        "reset",
        ("-", 0, False, 0),
        ("new", 500, False, 0),
        ("on", 400, False, 0),
        ("new", 300, False, -7),
        ("on", 200, True, 0),
        ("on", 100, False, 0),
        "reset",
        ("new", 0, False, 0),
    ]


def test_the_better_status_wins_and_equal_ones_are_weighed():
    fixed, near, far = result(0), result(0.3, "float", 0.1), result(0.8, "float", 0.2)
    assert vars(combined(far, fixed)) == vars(fixed)
    assert vars(combined(result(status="none"), far)) == vars(far)
    mean = combined(far, near)
    assert mean.position_um == result(0.4).position_um
    assert mean.covariance_m2 == near.covariance_m2


@pytest.mark.parametrize(
    ("apart_m", "sigma_m", "status"),
    [(0.02, 0.01, "fixed"), (0.07, 0.01, "float"), (0.12, 0.04, "float")],
)
def test_two_fixes_that_disagree_are_neither_reported(apart_m, sigma_m, status):
    both = combined(result(0, sigma_m=sigma_m), result(apart_m, sigma_m=sigma_m))
    assert (both.status, both.position_um) == (status, result(apart_m / 2).position_um)
    if status == "float":
        assert (both.reason, both.covariance_m2[0] > apart_m**2) == ("directions-disagree", True)


def test_a_lasting_disagreement_spoils_the_fixes_that_lead_on_from_it():
    right, wrong, unsure = result(0), result(0.4), result(0.2, "float", 0.3)
    forward = [right, wrong, wrong, wrong, wrong, unsure, right]
    backward = [right, right, right, unsure, unsure, unsure, unsure]
    doubt = Doubt()
    statuses = [
        combined(*pair, doubt.follow(*pair)).status for pair in zip(forward, backward, strict=True)
    ]
    assert statuses == ["fixed", *["float"] * 5, "fixed"]


def test_a_weak_backward_fix_is_not_added_beside_an_epoch_that_failed():
    unsure, weak, strong = result(0, "float", 0.3), result(sigma_m=0.03), result()
    doubt = Doubt()
    reasons = [doubt.follow(unsure, each) for each in (unsure, weak, weak, unsure, strong)]
    assert reasons == ["", "unconfirmed", "", "", ""]


def test_memory_does_not_grow_with_the_log():
    def peak_bytes(epochs):
        def play(tap):
            residuals, one = Residuals(16, 2), result()
            for _ in range(epochs):
                tap.update(residuals, None)
                yield copy(one)

        def forgetful():
            listener = Listener()
            listener.reset = listener.update = lambda *given: None
            return listener

        tracemalloc.start()
        assert sum(1 for _ in Passes(play, forgetful).results("both")) == epochs
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(5)  # for the imports
    assert peak_bytes(600) < peak_bytes(200) + 60_000


def test_the_final_position_is_not_that_of_a_filter_which_has_just_restarted():
    final = FinalPosition()
    run = [result(9, "float", 1), result(1, sigma_m=0.02), result(2), result(3)]
    for each in [*run, result(8, "float", 1), result(4, sigma_m=0.03), result(status="none")]:
        final.add(each)
    assert final.result.position_um == run[-1].position_um


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_a_static_run_gives_one_position_and_its_accuracy(tmp_path, monkeypatch, capsys, direction):
    simulation = Simulation(Scenario(epochs=8, systems="GE", track=tracks.static()))
    logs.write_logs(simulation, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(["replay", *RAW.split(), "--mode", "static", "--direction", direction]) == 0
    final, xyz, accuracy = re.search(
        r"final (.*)\n +X Y Z (.*)\naccuracy (.*)", capsys.readouterr().err
    ).groups()
    error_m = math.dist(map(float, xyz.split()), next(iter(simulation)).truth_m)
    sigma_m = math.hypot(*map(float, re.findall(r"\d\.\d+", accuracy)))
    assert final.endswith("fixed")
    assert error_m < 2 * sigma_m < 0.05


def test_a_geoid_lowers_the_track_and_the_final_position(folder, tmp_path, monkeypatch, capsys):
    grid, track = tmp_path / "flat.gtx", tmp_path / "track.pos"
    grid.write_bytes(struct.pack(">4d2i4f", 35, 127, 2, 2, 2, 2, *[25] * 4))
    monkeypatch.chdir(folder)
    flags = [*RAW.split(), "--end", "03:20:00", "--mode", "static"]
    assert main(["replay", *flags, "--geoid", str(grid), "-o", str(track)]) == 0
    summary = re.search(r"final +\S+ \S+ (\S+),.*\n.*; (\S+) m above sea", capsys.readouterr().err)
    assert float(summary[2]) == pytest.approx(float(summary[1]) - 25, abs=2e-4)
    assert track.read_text().splitlines()[-1].split()[4] == summary[2]
    assert main(["compare", *flags, "--truth", str(track), "-o", str(tmp_path / "a.png")]) == 1
    assert "heights above sea level" in capsys.readouterr().err
    assert main(["plot", str(track)]) == 0
    assert "warning: the heights are above sea level" in capsys.readouterr().err


def test_a_backward_pass_loses_a_satellite_that_had_not_yet_risen(tmp_path):
    def late(step):
        if step.index < 2:
            step.rover.drop(step.rover.names()[3])

    logs.write_logs(Simulation(Scenario(epochs=4, interval_s=30, systems="G"), late), tmp_path)
    files = ["--rover", tmp_path / "rover.ubx", "--base", tmp_path / "base.rtcm3"]
    words = [*files, "--direction", "backward", "-o", tmp_path / "out.csv"]
    assert main(["replay", *map(str, words)]) == 0
    assert [each.status for each in read_solutions(tmp_path / "out.csv")] == ["fixed"] * 4
