"""Counted in the bytes that reach the decoder, which is where the time would go."""

import pytest

from tinyrtk_host.formats.raw_log import RawLog
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.simulation import Scenario, Simulation, logs


@pytest.mark.parametrize(
    "start",
    [
        b"$",
        b"\xd3\x03\xff" * 700 + bytes(9000),
        b"\xd3\x03\xff",
        b"\xb5\x62\x01\x01\xff\x07",
        b"\xaa\x44\x12\x1c\0\0\0\0\xff\x3f",
    ],
    ids=range(5),
)
def test_a_megabyte_of_false_starts_never_reaches_the_decoder(tmp_path, start):
    (tmp_path / "junk").write_bytes(start * ((1 << 20) // len(start)))
    assert recognise(tmp_path / "junk")[0].file.size <= 6144


def test_the_frames_around_junk_are_kept(tmp_path):
    path = logs.write_logs(Simulation(Scenario(epochs=6, systems="G")), tmp_path)["rover.ubx"]
    clean = recognise(path)[0].file
    assert clean.path == path
    data, middle = path.read_bytes(), list(RawLog(clean).cuts())[2][1]
    path.write_bytes(data[:middle] + b"\xd3\x00\xff" * 100_000 + data[middle:])
    file = recognise(path)[0].file
    assert RawLog(file).counters.epochs == 6
    assert "only look like frames" in file.warnings["junk"]
