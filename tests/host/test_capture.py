import pytest

from tinyrtk import records
from tinyrtk.device.capture import CaptureWriter
from tinyrtk_host.capture import capture_header, is_capture, read_capture
from tinyrtk_host.errors import UserError

RECORDS = [(records.OPTIONS, b"{}"), (records.BASE_BYTES, b"\0\r\n"), (records.ROVER_BYTES, b"r")]


def run_lines(**header):
    lines = []
    writer = CaptureWriter(lines.append, {"version": 1, "precision": "single"} | header)
    for record in RECORDS:
        writer.record(*record)
    writer.close()
    return lines


def read(tmp_path, lines, encoding="ascii"):
    path, warnings = tmp_path / "capture", []
    path.write_bytes("".join(lines).encode(encoding))
    return list(read_capture(path, warnings.append)), warnings


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_terminals_log_is_a_capture(tmp_path, encoding):
    lines = [f"$GNGGA\r\n> sa\r    \r[12:00] {line}# @1,2,\r\n" for line in run_lines()]
    assert read(tmp_path, lines * 2, encoding) == (RECORDS * 2, [])
    assert capture_header(tmp_path / "capture")["precision"] == "single"


@pytest.mark.parametrize(
    ("replacement", "message"),
    [("", "line 3: record 2 is missing"), ("@2,4,AAAA*00000000\n", "line 3: record 2 is damaged")],
)
def test_a_run_stops_at_a_bad_line_and_the_next_run_is_read(tmp_path, replacement, message):
    lines = run_lines()
    lines[2] = replacement
    found, warnings = read(tmp_path, lines + run_lines())
    assert found == RECORDS[:1] + RECORDS
    assert len(warnings) == 1
    assert message in warnings[0]


def test_a_lost_end_and_a_lost_header_are_reported(tmp_path):
    assert "end mark" in read(tmp_path, run_lines()[:-2])[1][0]
    found, warnings = read(tmp_path, run_lines() + run_lines()[1:])
    assert found == RECORDS
    assert len(warnings) == 1
    assert "lost its header" in warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (run_lines(version=2), "version 2"),
        (run_lines()[1:], "not a capture"),
        (run_lines() + run_lines(precision="double"), "mixes boards"),
    ],
)
def test_what_cannot_be_replayed_is_refused(tmp_path, lines, message):
    with pytest.raises(UserError, match=message):
        read(tmp_path, lines)
    assert is_capture(tmp_path / "capture") == (message != "not a capture")
