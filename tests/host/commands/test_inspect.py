import gzip
import json

import pytest

from support import rinex_samples as rinex
from tinyrtk_host.cli import main
from tinyrtk_host.simulation import Scenario, Simulation, logs, rtcm, ubx

SCENARIO = Scenario(epochs=12, systems="GE")


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(data, *flags):
        (tmp_path / "log").write_bytes(data)
        status = main(["inspect", str(tmp_path / "log"), *flags])
        output, errors = capsys.readouterr()
        return errors if status else json.loads(output) if "--json" in flags else output

    return run


@pytest.fixture(scope="module")
def pieces():
    """The rover's UBX and the base's RTCM of each epoch."""
    return [(rover, base) for _, rover, base in logs.byte_streams(Simulation(SCENARIO))]


def test_a_base_log_with_a_gap_and_a_corrupt_frame(inspect, pieces):
    kept = [base for _, base in pieces[:4] + pieces[7:]]
    kept.insert(2, kept[2][:20] + bytes(1100))
    report = inspect(gzip.compress(b"".join(kept)), "--json")
    assert (report["format"], report["packing"]) == ("RTCM 3", ["gzip"])
    timing = [report[key] for key in ("epochs", "span_s", "interval_s", "gaps", "longest_gap_s")]
    assert timing == [9, 11, 1, 1, 4]
    assert (report["corrupt_frames"], report["missing"]) == (1, [])
    assert list(report["systems"]) == ["GPS", "Galileo"]
    assert report["ephemerides"] == len(next(iter(Simulation(SCENARIO))).ephemerides)
    assert report["base_position"]["xyz_m"] == pytest.approx(list(SCENARIO.base_m), abs=1e-4)


def test_an_epoch_in_two_protocols_counts_once(inspect, pieces):
    data = b"".join(rover * (n < 8) + base * (n > 3) for n, (rover, base) in enumerate(pieces))
    report = inspect(data, "--json")
    assert report["format"].startswith("UBX + RTCM 3")
    assert (report["epochs"], report["gaps"]) == (12, 0)


def test_what_is_missing_comes_with_its_cure(inspect):
    steps = list(Simulation(SCENARIO))
    assert "enable RXM-SFRBX" in inspect(
        ubx.UbxEncoder().encode(steps[0].time_ns, steps[0].rover, [])
    )
    encoder = rtcm.RtcmEncoder(SCENARIO.base_m)
    weekless = b"".join(encoder.encode(step.time_ns, step.base, []) for step in steps)
    text = inspect(weekless)
    assert "of an unknown week" in text
    assert "enable 1019" in text
    day = f"{SCENARIO.start:%Y-%m-%d}"
    assert inspect(weekless, "--json", "--date", day)["first_time"].startswith(day)


def test_rinex(inspect):
    text = inspect(rinex.OBSERVATIONS_2.encode())
    assert "2021-01-01 00:00:00 to 00:00:30 GPS time" in text
    assert "2 satellites on L1/C, L2/W" in text
    assert inspect(rinex.NAVIGATION_3.encode(), "--json")["ephemerides"] == 2


def test_a_log_with_nothing_usable_is_refused_in_one_line(inspect):
    positions_only = bytes.fromhex("b562 0107 0000 0819")
    navic = rinex.header(3.04, "N", "I") + rinex.ephemeris_3("I01")
    for data, cure in [(positions_only, "enable RXM-RAWX"), (navic.encode(), "mixed navigation")]:
        refusal = inspect(data)
        assert cure in refusal
        assert refusal.count("\n") == 1
