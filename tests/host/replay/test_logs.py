"""Opening and merging, on simulated logs."""

import math
import pickle
import tracemalloc
from datetime import date, datetime
from itertools import groupby

import pytest

from support import rinex_samples as rinex
from tinyrtk import records
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.receivers import steadied
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.simulation import Scenario, Simulation, logs, rtcm
from tinyrtk_host.times import gps_datetime

SCENARIO = {"epochs": 8, "systems": "G"}


def simulate(folder, edit=None, **changes):
    simulation = Simulation(Scenario(**(SCENARIO | changes)), edit)
    return logs.write_logs(simulation, folder, with_rinex=True)


def as_rtcm(path, with_ephemerides, **changes):
    """The rover in RTCM, with its own position in 1005 as some modules send it."""
    with path.open("wb") as file:
        encoder = None
        for step in Simulation(Scenario(**(SCENARIO | changes))):
            encoder = encoder or rtcm.RtcmEncoder(step.truth_m)
            ephemerides = step.ephemerides if with_ephemerides else []
            file.write(encoder.encode(step.time_ns, step.rover, ephemerides))
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("logs"))


@pytest.mark.parametrize("rover", ["rover.ubx", "rover.obs"])
@pytest.mark.parametrize("base", ["base.rtcm3", "base.obs"])
def test_any_mix_follows_the_truth_with_no_base_age(files, rover, base):
    stream = list(Logs(files[rover], files[base], [files["broadcast.nav"]]).records())
    results = list(solve(pickle.loads(pickle.dumps(stream))))
    steps = list(Simulation(Scenario(**SCENARIO)))
    assert [abs(result.base_age_ms) < 20 for result in results] == [True] * 8
    assert results[-1].status == "fixed"
    assert math.hypot(*steps[-1].error_m(results[-1].position_um)) < 0.05


def test_raw_bytes_reach_the_engine_whole_with_the_base_first(tmp_path):
    files = simulate(tmp_path, base_every=2, epochs=5)
    merged = list(Logs(files["rover.ubx"], files["base.rtcm3"], live=True).timed_records())
    for kind, name in ((records.ROVER_BYTES, "rover.ubx"), (records.BASE_BYTES, "base.rtcm3")):
        assert (
            b"".join(data for _, each, data in merged if each == kind) == files[name].read_bytes()
        )
    order = [key for key, _ in groupby((round(ns / 1e9) % 10, kind) for ns, kind, _ in merged)]
    text = " ".join(f"{'B' if kind == records.BASE_BYTES else 'R'}{s}" for s, kind in order)
    assert text == "B0 R0 R1 B2 R2 R3 B4 R4"


def test_looking_ahead_solves_the_epochs_before_the_ephemerides(tmp_path):
    held = []

    def delay(step):
        held.extend(step.ephemerides)
        step.ephemerides[:] = held if step.index == 4 else []

    files = simulate(tmp_path, delay)
    solved = {
        live: [
            result.status != "none"
            for result in solve(Logs(files["rover.ubx"], files["base.rtcm3"], live=live).records())
        ]
        for live in (False, True)
    }
    assert solved[False] == [True] * 8
    assert solved[True][:4] == [False] * 4
    assert solved[True][-1]


def test_a_rover_with_no_week_takes_it_from_the_base_or_a_raw_nav_file(files, tmp_path):
    rover = as_rtcm(tmp_path / "rover", False)
    expected = Logs(files["rover.ubx"], files["base.rtcm3"])
    for opened in (Logs(rover, files["base.rtcm3"]), Logs(rover, nav=[files["rover.ubx"]])):
        assert abs(opened.first_ns - expected.first_ns) < 10**7
    with pytest.raises(UserError, match=r"no week number.*--date"):
        Logs(rover)


def test_the_rovers_own_position_message_is_never_the_base(files, tmp_path):
    opened = Logs(as_rtcm(tmp_path / "rover", True), files["base.rtcm3"])
    last = list(solve(opened.records()))[-1]
    assert last.base_position_um == pytest.approx(Scenario().base_um, abs=100)


def test_the_era_of_a_ten_bit_week(tmp_path):
    start = datetime(2040, 10, 14, 12)
    rover = as_rtcm(tmp_path / "rover", True, start=start)
    assumed = Logs(rover)
    assert gps_datetime(assumed.first_ns).year == 2021
    assert "modulo 1024" in assumed.warnings[0]
    files = simulate(tmp_path, start=start)
    for opened in (
        Logs(rover, day=date(2040, 10, 14)),
        Logs(rover, files["rover.ubx"], base_position_um=Scenario().base_um),
        Logs(rover, nav=[files["broadcast.nav"]]),
    ):
        assert (gps_datetime(opened.first_ns).date(), opened.warnings) == (start.date(), [])


def test_logs_that_cross_the_end_of_a_week(tmp_path):
    files = simulate(tmp_path, start=datetime(2024, 6, 22, 23, 59, 56))
    results = list(solve(Logs(files["rover.ubx"], files["base.rtcm3"]).records()))
    assert [gps_datetime(each.time_ns).day for each in results] == [22] * 4 + [23] * 4
    assert all(each.baseline_mm and abs(each.base_age_ms) < 20 for each in results)


def test_a_log_cut_at_both_ends_gives_its_whole_epochs_and_one_warning(files, tmp_path):
    whole = Logs(files["rover.ubx"], files["base.rtcm3"])
    ends = [offset for _, offset in whole.rover.log.cuts()]
    (tmp_path / "cut").write_bytes(files["rover.ubx"].read_bytes()[ends[0] - 50 : ends[-1] - 50])
    opened = Logs(tmp_path / "cut", files["base.rtcm3"])
    assert len(list(solve(opened.records()))) == 6
    assert (whole.warnings, len(opened.warnings)) == ([], 1)


def test_a_base_that_moves_in_an_event_moves_in_the_engine(files, tmp_path):
    head, *epochs = files["base.obs"].read_text().split("\n>")
    delta = rinex.header_line(f"{2:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    epochs.insert(4, f"{'':30}4  1\n{delta.rstrip()}")
    (tmp_path / "base").write_text("\n>".join([head, *epochs]))
    results = list(solve(Logs(files["rover.ubx"], tmp_path / "base").records()))
    moved_um = [math.dist(each.base_position_um, results[0].base_position_um) for each in results]
    assert moved_um == pytest.approx([0] * 4 + [2e6] * 4, abs=2)


def test_one_wild_time_does_not_hold_up_the_merge():
    timed = [(1, "a"), (900, "b"), (3, "c"), (4, "d")]
    assert list(steadied(iter(timed))) == [(1, "a"), (3, "b"), (3, "c"), (4, "d")]


@pytest.mark.parametrize("names", [("rover.ubx", "base.rtcm3"), ("rover.obs", "base.obs")])
def test_memory_does_not_grow_with_the_log(tmp_path, names):
    def peak_bytes(epochs):
        files = simulate(tmp_path, epochs=epochs, bands="L1")
        tracemalloc.start()
        for _ in Logs(*(files[name] for name in names), [files["broadcast.nav"]]).records():
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(5)  # for the imports
    assert peak_bytes(600) < peak_bytes(200) + 30_000
