"""One receiver's log in parts: separate or joined, in any order, overlapping, in any formats."""

import gzip
import math
import re
from dataclasses import replace
from datetime import datetime

import hatanaka
import pytest

from support.rinex_samples import header_line
from tinyrtk import records
from tinyrtk.epoch import LOST_LOCK, MOST_SIGNALS, Epoch
from tinyrtk_host.cli import main
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.ordering import Run, in_order
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.replay.time_span import Moment
from tinyrtk_host.simulation import Scenario, Simulation, rinex, rtcm, ubx

# The log crosses midnight and the end of a week after its sixth epoch.
SCENARIO = Scenario(epochs=12, systems="GE", start=datetime(2025, 6, 14, 23, 59, 54))
STEPS = list(Simulation(SCENARIO))
START_NS = STEPS[0].time_ns
ALL = list(range(12))


def log(kind, who, first=0, end=12, steps=STEPS, position_m=SCENARIO.base_m):
    """A file of its own, as if the logger had been started for it."""
    steps = steps[first:end]
    if kind == "obs":
        epochs = (rinex.observation_record(SCENARIO, getattr(step, who)) for step in steps)
        return (rinex.observation_header(SCENARIO, who, position_m) + "".join(epochs)).encode()
    encoder = ubx.UbxEncoder() if kind == "ubx" else rtcm.RtcmEncoder(position_m)
    return b"".join(
        encoder.encode(step.time_ns, getattr(step, who), step.ephemerides) for step in steps
    )


@pytest.fixture
def opened(tmp_path):
    nav = tmp_path / "nav"
    found = [rinex.navigation_record(each, s.time_ns) for s in STEPS for each in s.ephemerides]
    nav.write_text(rinex.navigation_header(SCENARIO) + "".join(found))

    def open_parts(rover=None, base=None, **more):
        paths = {}
        for who, parts in (("rover", rover), ("base", base)):
            paths[who] = []
            for number, data in enumerate(parts or [log("obs", who)]):
                paths[who].append(tmp_path / f"{who}{number}")
                paths[who][-1].write_bytes(data)
        return Logs(paths["rover"], paths["base"], [nav], **more)

    return open_parts


def seconds(results):
    return [round((result.time_ns - START_NS) / 1e9) for result in results]


def played(logs):
    return [(kind, data) for _, kind, data in logs.timed_records()]


def stream(logs, kind):
    return b"".join(data for each, data in played(logs) if each == kind)


def assert_right(logs, expected=ALL):
    results = list(solve(logs.records()))
    assert seconds(results) == expected
    for second, result in zip(expected, results, strict=True):
        assert (result.status, result.base_age_ms < 20) == ("fixed", True)
        assert math.hypot(*STEPS[second].error_m(result.position_um)) < 0.05


SPANS = {
    "abutting": [(0, 5), (5, 12)],
    "reversed": [(8, 12), (4, 8), (0, 4)],
    "overlapping": [(4, 12), (0, 8)],
    "one-shared": [(0, 6), (5, 12)],
    "inside": [(3, 6), (0, 12), (0, 12)],
}


@pytest.mark.parametrize("is_joined", [False, True])
@pytest.mark.parametrize("spans", SPANS)
def test_rinex_parts_give_the_epochs_of_the_whole(opened, spans, is_joined):
    rover, base = ([log("obs", who, *span) for span in SPANS[spans]] for who in ("rover", "base"))
    parts = opened([b"".join(rover)], [b"".join(base)]) if is_joined else opened(rover, base)
    found = [record for record in played(parts) if record[0] != records.BASE_POSITION]
    assert (found, parts.warnings) == (played(opened()), [])


@pytest.mark.parametrize(
    ("spans", "is_joined", "rover_kind"),
    [
        ("abutting", False, "ubx"),
        ("reversed", True, "ubx"),
        ("reversed", False, "rtcm"),
        ("overlapping", True, "rtcm"),
        ("one-shared", False, "ubx"),
        ("inside", True, "ubx"),
    ],
)
def test_raw_parts_are_solved_once_and_in_order(opened, spans, is_joined, rover_kind):
    rover = [log(rover_kind, "rover", *span) for span in SPANS[spans]]
    base = [log("rtcm", "base", *span) for span in SPANS[spans]]
    assert_right(opened([b"".join(rover)], [b"".join(base)]) if is_joined else opened(rover, base))


@pytest.mark.parametrize("overlap", [0, 3000])
def test_raw_files_cut_in_mid_frame_become_the_stream_again(opened, overlap):
    def cut(data):
        at = len(data) * 2 // 3 + 7
        return [data[at - overlap :], data[:at]]

    rover, base = log("ubx", "rover"), log("rtcm", "base")
    parts = opened(cut(rover), cut(base))
    assert stream(parts, records.ROVER_BYTES) == rover
    assert stream(parts, records.BASE_BYTES) == base
    assert parts.warnings == []


def test_an_epoch_cut_between_its_messages_is_whole_again(opened):
    base = log("rtcm", "base")
    at = [found.start() for found in re.finditer(rb"\xd3..\x44\x90", base, re.DOTALL)][5]  # 1097
    assert stream(opened(base=[base[at:], base[:at]]), records.BASE_BYTES) == base


def test_a_raw_part_with_no_epoch_still_gives_the_bases_position(opened):
    base = log("rtcm", "base", 0, 4)
    at = re.search(rb"\xd3..\x43\x50", base, re.DOTALL).start()  # the first 1077
    logs = opened(base=[base[at:], base[:at]])
    assert stream(logs, records.BASE_BYTES) == base
    assert logs.base_position_um == SCENARIO.base_um


def test_an_epoch_that_only_the_next_one_closes_is_not_torn_at_a_seam(opened):
    def unclosed(first, end):
        """Each epoch lacks its last message, which is Galileo's."""
        data, frames = log("rtcm", "rover", first, end), []
        while data:
            length = 6 + int.from_bytes(data[1:3])
            frames.append(data[:length])
            data = data[length:]
        return b"".join(frame for frame in frames if int.from_bytes(frame[3:5]) >> 4 != 1097)

    early, late = unclosed(0, 6), unclosed(6, 12)
    assert len(early) < len(log("rtcm", "rover", 0, 6))
    assert stream(opened([late + early]), records.ROVER_BYTES) == early + late


@pytest.mark.parametrize("kinds", [("obs", "ubx", "rtcm"), ("rtcm", "obs", "ubx")])
def test_formats_may_be_mixed(opened, kinds):
    spans = [(7, 12), (0, 4), (4, 9)]
    rover, base = (
        [log(kind, who, *span) for kind, span in zip(kinds, spans, strict=True)]
        for who in ("rover", "base")
    )
    assert_right(opened(rover, base))


def test_two_protocols_in_one_file_lose_no_epoch(opened):
    assert_right(opened([log("ubx", "rover", 0, 6) + log("rtcm", "rover", 6, 12)]))


def lost_locks(logs):
    """The seconds at which every signal of the rover has lost lock."""
    epochs = [
        records.unpack_epoch(data, Epoch(MOST_SIGNALS))
        for kind, data in played(logs)
        if kind == records.ROVER_EPOCH
    ]
    lost = [e for e in epochs[1:] if all(flags & LOST_LOCK for flags in e.flags[: e.count])]
    return seconds(lost)


def test_lock_is_lost_at_a_seam_that_nothing_vouches_for(opened):
    early = log("obs", "rover", 0, 6)
    assert lost_locks(opened([early, log("obs", "rover", 6)])) == []
    assert lost_locks(opened([early, log("obs", "rover", 8)])) == [8]
    assert lost_locks(opened([early, log("ubx", "rover", 6)])) == [6]

    def recount(step):
        for signal in step.rover.signals:
            signal.phase_m += signal.wavelength_m

    recounted = log("obs", "rover", 2, steps=list(Simulation(SCENARIO, recount)))
    assert lost_locks(opened([early, recounted])) == [5]


def test_a_gap_in_one_file_is_filled_from_another(opened):
    gapped = log("ubx", "rover", steps=STEPS[:4] + STEPS[8:])
    assert_right(opened([gapped, log("ubx", "rover", 3, 9)]))


def test_rinex_joined_under_one_header_keeps_its_events(opened):
    header, _, early = log("obs", "rover", 0, 6).partition(b"END OF HEADER\n")
    late = log("obs", "rover", 6).partition(b"END OF HEADER\n")[2]
    delta = header_line(f"{2:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    logs = opened([header + f"END OF HEADER\n>{'':30}4  1\n{delta}".encode() + late + early])
    assert played(logs) == played(opened())
    assert logs.rover.antenna_um(START_NS) == (0, 0, 2_000_000)


@pytest.mark.parametrize("pack", [bytes.rstrip, gzip.compress, hatanaka.rnx2crx])
def test_joined_files_may_be_packed_or_lack_a_final_newline(opened, pack):
    joined = pack(log("obs", "rover", 6)) + pack(log("obs", "rover", 0, 6))
    assert played(opened([joined])) == played(opened())


def test_damage_in_a_later_part_is_placed_by_the_whole_files_lines(opened):
    early, late = log("obs", "rover", 0, 6), log("obs", "rover", 6).split(b"\n")
    record = next(number for number, line in enumerate(late) if line[:1] == b">")
    late[record + 1] = late[record + 1].replace(b".", b"x", 1)
    logs = opened([early + b"\n".join(late)])
    played(logs)
    assert logs.warnings[0].endswith(f"line {len(early.splitlines()) + record + 1}")


def test_each_base_file_brings_its_own_position(opened):
    moved_m = [part + 2 for part in SCENARIO.base_m]
    logs = opened(base=[log("obs", "base", 6, position_m=moved_m), log("obs", "base", 0, 6)])
    kinds = [kind for kind, _ in played(logs) if kind != records.ROVER_EPOCH]
    assert kinds == [records.BASE_POSITION, *[records.BASE_EPOCH] * 6] * 2
    stated = [data for kind, data in played(logs) if kind == records.BASE_POSITION]
    assert stated[1] == records.pack_position([part + 2_000_000 for part in SCENARIO.base_um])
    assert "differ in its position" in logs.warnings[0]


OTHER_M = tuple(part + step for part, step in zip(SCENARIO.base_m, (30, -20, 20), strict=True))
OTHER_STEPS = list(Simulation(replace(SCENARIO, base_m=OTHER_M, seed=2)))


@pytest.mark.parametrize("first", [4, 6, 7])
@pytest.mark.parametrize("kinds", ["obs obs", "rtcm rtcm", "obs rtcm", "rtcm obs"])
def test_the_bases_files_may_be_of_two_stations(opened, kinds, first):
    early, late = kinds.split()
    parts = [log(late, "base", first, 12, OTHER_STEPS, OTHER_M), log(early, "base", 0, 6)]
    results = list(solve(opened(base=parts).records()))
    assert [result.status for result in results] == ["fixed"] * 12
    for step, result in zip(STEPS, results, strict=True):
        assert math.hypot(*step.error_m(result.position_um)) < 0.05


@pytest.mark.parametrize("kinds", ["obs ubx", "ubx obs", "rtcm obs", "obs rtcm", "ubx rtcm"])
@pytest.mark.parametrize("shift", [0, 1_500_000])
def test_a_given_position_serves_all_of_the_bases_files(opened, kinds, shift):
    early, late = kinds.split()
    stated_m = [part + shift / 1e6 for part in SCENARIO.base_m]
    parts = [log(late, "base", 6, position_m=stated_m), log(early, "base", 0, 6)]
    assert_right(opened(base=parts, base_position_um=SCENARIO.base_um))


@pytest.mark.parametrize("kind", ["obs", "ubx"])
def test_a_wildcard_that_catches_the_base_too_is_refused(opened, kind):
    with pytest.raises(UserError, match=r"two receivers'.*rover\d and .*rover\d.*wildcard"):
        played(opened([log(kind, "rover"), log(kind, "base")]))


def test_a_part_with_no_epoch_is_passed_over_with_a_warning(opened):
    logs = opened([b"", log("obs", "rover", 0, 0), b"Dear reader,\n", log("obs", "rover")])
    assert played(logs) == played(opened())
    assert [text.startswith("passed over") for text in logs.warnings] == [True] * 3


def test_a_fast_log_loses_no_epoch_to_a_repeat():
    def run(name, times_ms):
        return Run(name, times_ms[0] * 10**6, iter([(ms * 10**6, ms) for ms in times_ms]))

    choices = in_order([run("a", range(0, 60, 10)), run("b", range(40, 100, 10))])
    assert [choice.item for choice in choices if choice.is_taken] == list(range(0, 100, 10))


@pytest.mark.parametrize("kind", ["obs", "ubx", "rtcm"])
def test_start_and_end_choose_the_epochs(opened, kind):
    span = {"start": Moment.parse("23:59:57"), "end": Moment.parse("0:00:02")}
    assert_right(opened([log(kind, "rover")], **span), ALL[3:9])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--start 2025-06-15T00:00:03", ALL[9:]),
        ("--start 2025/06/15 00:00 --end 2025/06/15 00:00:01.5", [6, 7]),
        ("--end 2025-06-14", ALL[:6]),
        ("--start 23:59:45Z", ALL[9:]),
        ("--start 2025-06-16", "the rover runs 2025-06-14 23:59:54 to"),
        ("--start 00:00:03 --end 00:00:01", "--end is before --start"),
        ("--start 00:00:01.2 --end 00:00:01.8", "in a gap"),
    ],
)
def test_the_flags(opened, tmp_path, monkeypatch, capsys, flags, expected):
    parts = [[log("obs", who, *span) for span in SPANS["reversed"]] for who in ("rover", "base")]
    opened(*parts)
    monkeypatch.chdir(tmp_path)
    files = "--rover rover0 --rover rover1 rover2 --base base0 base1 base2 --nav nav nav"
    status = main(["replay", *files.split(), *flags.split(), "-o", "out.pos"])
    if isinstance(expected, str):
        assert (status, expected in capsys.readouterr().err) == (1, True)
    else:
        assert seconds(read_solutions(tmp_path / "out.pos")) == expected
    assert main(["replay", *files.split(), "-o", "rover1"]) == 1
