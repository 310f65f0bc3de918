"""`tinyrtk parity` on logs, on captures and through a port."""

import re
import subprocess

import pytest

from support.eventful_run import eventful_records
from support.needs import shared_file
from support.raw_repl import raw_repl
from tinyrtk import records
from tinyrtk.device.capture import VERSION, CaptureWriter
from tinyrtk_host.cli import main
from tinyrtk_host.commands import parity
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments.cases import load_cases
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.simulation import Scenario, Simulation, logs


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    simulation = Simulation(Scenario(epochs=8, systems="GE"))
    files = logs.write_logs(simulation, tmp_path_factory.mktemp("logs"))
    return ["--rover", str(files["rover.ubx"]), "--base", str(files["base.rtcm3"])]


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main(["parity", *map(str, words)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def no_interpreter(monkeypatch):
    def absent():
        raise UserError("no MicroPython interpreter found")

    monkeypatch.delenv("MICROPYTHON", raising=False)
    monkeypatch.setattr(parity, "find_interpreter", absent)


@pytest.mark.parametrize(
    ("name", "epochs"),
    [("m8p-static", 100), ("m8p-loop", 100), ("f9p-static", 20), ("sept-moving-5km", 20)],
)
def test_the_start_of_a_recorded_case_has_no_differing_bit(run, name, epochs):
    case = load_cases(shared_file("cases.json"))[name]
    status, out, _ = run(*case.log_arguments(), "--epochs", epochs)
    assert status == 0, out
    assert out.count(f"{epochs} epochs alike") == out.count("integer candidates") == 3
    assert f"not compared:\n  anything after epoch {epochs}\n" in out
    assert out.endswith("no differing bit\n")


def test_it_says_what_it_could_not_compare(run, pair, no_interpreter):
    status, out, _ = run(*pair[:2], "--method", "phase-adjusted")
    compared, omitted = out.split("not compared:")
    assert (status, compared.count("numpy reference")) == (0, 2)
    assert "MicroPython: no MicroPython interpreter found" in omitted
    assert "integer candidates: no epoch had a search" in omitted


def test_comparing_nothing_is_no_success(run, pair, no_interpreter):
    status, out, err = run(*pair, "--method", "supf")
    assert (status, out) == (1, "")
    assert "nothing to compare" in err


def test_a_board_is_fed_through_its_port_and_left_untouched(run, pair, tmp_path):
    with raw_repl(tmp_path) as port:
        words = ["--port", port, "--kernels", "portable", "--epochs", 2, "--satellites", 8]
        status, out, err = run(*pair, *words)
    assert status == 0, out + err
    assert re.search(f"the board on {port} with portable kernels, .*: 2 epochs alike", out)
    assert list(tmp_path.iterdir()) == []


def test_a_virtual_boards_capture_has_no_differing_bit(run, pair, tmp_path):
    words = ["tinyrtk", "virtual-board", *pair, "--speed", "0", "--set", "satellites=10"]
    capture = tmp_path / "run.capture"
    capture.write_bytes(subprocess.check_output(words, input=b"capture on\n"))
    status, out, _ = run(capture)
    assert status == 0, out
    assert re.search("the capture's board, .* precision: [78] epochs alike", out)
    assert "only as a digest" in out.split("not compared:")[1]


def write_capture(path, edit_second_report=lambda line: [line], lost_lines=0):
    """Three epochs from a single-precision board."""
    played = eventful_records()[:7]
    reports = [[result.bits] for result in solve(played, "single", with_bits=True)]
    reports[1] = edit_second_report(reports[1][0])
    lines = []
    writer = CaptureWriter(lines.append, {"version": VERSION, "precision": "single"})
    for kind, payload in played:
        for start in range(0, len(payload), 1_024):
            writer.record(kind, payload[start : start + 1_024])
        for report in reports.pop(0) if kind == records.ROVER_BYTES else ():
            writer.record(records.REPORT, report.encode())
    writer.close()
    path.write_text("".join(lines[: len(lines) - lost_lines]))
    return path


@pytest.mark.parametrize(
    ("field", "quantity"),
    [
        (0, "time"),
        (3, "status, satellites"),
        (4, "position, z in um"),
        (5, "reported covariance, zx"),
        (6, "ratio"),
        (7, "state digest"),
    ],
)
def test_a_bit_flipped_in_a_report_is_named(run, tmp_path, no_interpreter, field, quantity):
    def flip(line):
        fields = line.split()
        fields[field] = f"{fields[field][:-1]}{int(fields[field][-1], 16) ^ 1:x}"
        return [" ".join(fields)]

    status, out, _ = run(write_capture(tmp_path / "c", flip))
    heading, ours, theirs = out.splitlines()[-3:]
    assert status == 1
    assert re.fullmatch(rf"first difference at epoch 2 \(.*\): {quantity}, in single .*", heading)
    assert ours.startswith("  firmware on CPython: ")
    assert theirs.startswith("  the capture's board: ")
    assert ours.split(":")[1] != theirs.split(":")[1]


@pytest.mark.parametrize("copies", [0, 2])
def test_a_missing_or_extra_report_is_a_difference(run, tmp_path, no_interpreter, copies):
    status, out, _ = run(write_capture(tmp_path / "c", lambda line: [line] * copies))
    assert status == 1
    assert "GPS time): epochs" in out


def test_a_capture_cut_before_a_report_is_compared_up_to_there(run, tmp_path, no_interpreter):
    status, out, _ = run(write_capture(tmp_path / "c", lost_lines=2))
    assert status == 0
    assert "the capture's board, single precision: 2 epochs alike" in out
    assert "broke off before their report: 1" in out
    assert "end mark" in out


def test_bad_input_gets_one_line(run, pair, tmp_path):
    capture = write_capture(tmp_path / "good")
    for words, message in [
        ([], "give --rover FILE and --base FILE, or a capture"),
        (pair[:2], "needs a base"),
        ([pair[1]], "is not a capture"),
        ([capture, "--mode", "static"], "holds its own logs and settings"),
        ([write_capture(tmp_path / "bad", lambda _: ["fixed"])], "cannot read"),
        ([*pair, "--kernels", "thumb"], "leave out --kernels"),
        ([*pair, "--port", tmp_path / "absent"], "cannot open"),
        ([*pair, "--port", "P", "--kernels", "ulab", "--kernels", "thumb"], "--kernels once"),
        ([*pair, "--elevation-mask", 60, "--systems", "E"], "no solution in 8 epochs"),
    ]:
        status, out, err = run(*words)
        assert (status, out, err.count("\n")) == (1, "", 1)
        assert message in err
