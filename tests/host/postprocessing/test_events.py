import math

import pytest
from pyubx2 import UBXReader

from support import rinex_samples as rinex
from support.results import RADIUS_UM, result
from tinyrtk.signals import SECOND_NS, WEEK_NS
from tinyrtk_host.cli import main
from tinyrtk_host.formats.event_marks import event_marks
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.postprocessing.events import Events
from tinyrtk_host.simulated_equipment import write_logs
from tinyrtk_host.simulated_equipment.camera import time_mark
from tinyrtk_host.simulation import Scenario, Simulation

MARK_NS = 2370 * WEEK_NS + 271_200_123_456_789


@pytest.mark.parametrize(
    "flags",
    [
        "--rover rover.ubx --base base.rtcm3 --direction both",
        "--rover rover.obs rover.ubx --base base.obs --nav broadcast.nav",
    ],
)
def test_each_photograph_gets_its_true_position(tmp_path, monkeypatch, capsys, flags):
    monkeypatch.chdir(tmp_path)
    write_logs(Simulation(Scenario(epochs=20, systems="GE")), tmp_path, True, events_s=2.3)
    assert main(["replay", *flags.split(), "--events", "photos.csv", "-o", "track.pos"]) == 0
    found, truth = (list(read_solutions(tmp_path / name)) for name in ("photos.csv", "events.pos"))
    assert "events     9 marks: fixed 9\n" in capsys.readouterr().err
    for event, true in zip(found, truth, strict=True):
        assert abs(event.time_ns - true.time_ns) <= 1_000_000
        assert math.dist(event.position_um, true.position_um) < 40_000


def marks(tmp_path, data, edge=None):
    (tmp_path / "log").write_bytes(data)
    file = PlainFile("log", tmp_path / "log")
    return event_marks(file, edge), list(file.warnings.values())


def test_the_simulated_message_is_what_pyubx2_reads():
    read = UBXReader.parse(time_mark(MARK_NS, 7))
    assert (read.identity, read.count, read.wnF) == ("TIM-TM2", 7, 2370)
    assert (read.towMsF, read.towSubMsF, read.towMsR) == (271_200_123, 456_789, 271_200_143)
    assert (read.newFallingEdge, read.newRisingEdge, read.timeBase, read.time) == (1, 1, 1, 1)


@pytest.mark.parametrize(
    ("flags", "edge", "later_ns"),
    [
        (0b1100_1101, None, 0),
        (0b1100_1101, "rising", 20_000_000),
        (0b1100_1001, None, 20_000_000),  # only the rising edge is new
        (0b0111_0101, None, 18 * SECOND_NS),  # in UTC
    ],
)
def test_edges_and_time_bases(tmp_path, flags, edge, later_ns):
    assert marks(tmp_path, time_mark(MARK_NS, 1, flags), edge) == ([MARK_NS + later_ns], [])


def test_marks_that_the_receiver_missed_or_could_not_time_are_counted(tmp_path):
    log = time_mark(MARK_NS, 1, 0b1000_1101) + time_mark(MARK_NS, 2) + time_mark(MARK_NS + 9, 5)
    found, warnings = marks(tmp_path, log)
    assert (found, "counted 3 events" in warnings[0]) == ([MARK_NS, MARK_NS + 9], True)


def test_rinex_2_marks(tmp_path):
    text = rinex.OBSERVATIONS_2 + rinex.epoch_2(40.25, {}, flag=5)
    assert marks(tmp_path, text.encode())[0] == [rinex.START_NS + 40_250_000_000]


def events(results, marks_s):
    found = []
    passed = list(Events([round(s * 1e9) for s in marks_s], found.append).watch(results))
    assert passed == results
    return [(each.status, (each.position_um[0] - RADIUS_UM) / 1e6) for each in found]


def test_acceleration_between_epochs_is_followed():
    braking = [result(10 * s - s * s, time_s=s) for s in range(6)]
    assert events(braking, [2.5]) == [("fixed", pytest.approx(18.75))]


def test_a_mark_is_no_better_than_the_epochs_around_it():
    track = [result(s, "float" if s == 4 else "fixed", time_s=s) for s in (*range(8), 15, 16, 99)]
    statuses = [status for status, _ in events(track, [-1, 1.5, 3.5, 11, 50, 99, 100])]
    assert statuses == ["none", "fixed", "float", "float", "none", "fixed", "none"]
