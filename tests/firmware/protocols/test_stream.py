"""The compiled decoders in a real MicroPython: the one on PATH, or the one MICROPYTHON names."""

import math
import os
import random
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from support import streams
from support.needs import shared_file
from tinyrtk_host.micropython import compile_firmware, find_interpreter, interpreter_march
from tinyrtk_host.simulation import Scenario, Simulation, logs

SCRIPT = Path(streams.__file__).with_name("print_decoded.py")
WATCHED = """
import runpy, sys
from support import watched_words
watched_words.install()
sys.implementation.name = "without shortcuts"
del sys.argv[0]
runpy.run_path(sys.argv[0])
assert "tinyrtk.protocols.shortcuts" not in sys.modules
"""
RECORDED = (
    "formats/ubx/gnss_1730.ubx",
    "formats/ubx/ubx_20080526.ubx",
    "formats/rtcm3/eph.rtcm",
    "formats/rtcm3/testglo.rtcm3",
    "formats/rtcm3/pygpsdata-NTRIP-USCL00CHL0.log",
    "formats/novatel/oemv_200911218.gps",
    "pairs/oem719-static/rtkROVER.oem719",
    "pairs/m8p-static/base-20181004-1236.ubx",
    "pairs/lg69t-walk/base.rtcm3",
)


@pytest.fixture(scope="module", params=["viper", "plain"])
def firmware(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    march = interpreter_march(find_interpreter()) if request.param == "viper" else None
    compile_firmware(march, folder)
    return folder


def printed(command, paths, **environment):
    done = subprocess.run(
        [*command, SCRIPT, *paths], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    return done.stdout.splitlines()


def assert_same_on_both(firmware, paths):
    lines = printed([find_interpreter(), "-X", "heapsize=400K"], paths, MICROPYPATH=str(firmware))
    assert lines[:-1] == printed([sys.executable], paths)[:-1]  # the last names the modules
    assert len(lines) > 200


def test_recorded_logs_give_the_same_as_on_cpython(firmware):
    assert_same_on_both(firmware, [shared_file(log) for log in RECORDED])


def test_damaged_simulated_logs_give_the_same_as_on_cpython(firmware, tmp_path):
    written = logs.write_logs(Simulation(Scenario(epochs=30)), tmp_path)
    paths = [written["rover.ubx"], written["base.rtcm3"]]
    generator = random.Random(4)
    for path in paths:
        data = bytearray(path.read_bytes())
        for _ in range(20):
            data[generator.randrange(len(data))] = generator.randrange(256)
        path.write_bytes(data)
    assert_same_on_both(firmware, paths)


def wild_double(generator, least_power, greatest_power):
    """Of any size near the limits, and often with a mantissa that carries all the way."""
    fraction = generator.choice([0, (1 << 52) - 1, generator.getrandbits(52)])
    power = generator.randint(least_power - 1, greatest_power + 1)
    return generator.choice([1, 1, -1]) * math.ldexp((1 << 52) + fraction, power - 52)


def wild_rawx(generator):
    blocks = [
        struct.pack("<2d4x", wild_double(generator, 22, 26), wild_double(generator, -16, 33))
        + bytes(generator.randrange(limit) for limit in (8, 38, generator.choice([3, 14]), 256))
        + generator.randbytes(8)
        for _ in range(60)
    ]
    return streams.rawx(wild_double(generator, -31, 19), *blocks)


def wild_msm(generator, time_ms):
    number = generator.choice([1070, 1080, 1090, 1110, 1120]) + generator.randint(4, 7)
    widths = (20, 24, 10, 1, 10) if number % 10 > 5 else (15, 22, 4, 1, 6)

    def field(width):
        half = 1 << width - 1
        return generator.choice(
            [half - 1, half, half + 1, *generator.choices(range(2 * half), k=3)]
        )

    signals = generator.sample([1, 2, 3, 4, 8, 9, 15, 16, 22, 23, 32], 4)
    cells = {
        (prn, signal): streams.Cell(*map(field, widths))
        for prn in generator.sample([*range(1, 34), 63, 64], 16)
        for signal in generator.sample(signals, generator.randint(1, 4))
    }
    whole_ms = generator.choice([13, 14, 254, 255, *generator.choices(range(256), k=4)])
    return streams.msm(number, time_ms, cells, whole_ms=whole_ms)


@pytest.fixture
def wild_logs(tmp_path):
    generator = random.Random(5)
    paths = [tmp_path / name for name in ("ubx", "rtcm", "crowded-ubx", "crowded-rtcm")]
    for path in paths:
        is_ubx = path.name.endswith("ubx")
        frames = [
            wild_rawx(generator) if is_ubx else wild_msm(generator, 1000 * second)
            for second in range(60 if is_ubx else 200)
        ]
        path.write_bytes(b"".join(frames))
    return paths


def test_extreme_fields_under_good_checksums_give_the_same_as_on_cpython(firmware, wild_logs):
    assert_same_on_both(firmware, wild_logs)


def test_the_loops_that_cpython_replaces_keep_within_their_words_and_arrays(wild_logs, tmp_path):
    paths = [*wild_logs, logs.write_logs(Simulation(Scenario(epochs=1)), tmp_path)["rover.ubx"]]
    watched = printed([sys.executable, "-c", WATCHED], paths, PYTHONPATH=str(SCRIPT.parents[1]))
    assert watched == printed([sys.executable], paths)


@pytest.mark.parametrize(
    "frame, needed",
    [
        (streams.rawx(1), {"ubx", "ubx_doubles"}),
        (streams.msm(1077, 1000), {"rtcm", "rtcm_msm", "rtcm_ranges"}),
    ],
    ids=["RAWX", "MSM"],
)
def test_only_the_decoders_in_use_are_imported(frame, needed, tmp_path):
    (tmp_path / "log").write_bytes(frame)
    modules = sorted(needed | {"assembler", "bits", "calendar", "framing", "stream"})
    expected = str(["tinyrtk.protocols." + name for name in modules])
    assert printed([sys.executable], [tmp_path / "log"])[-1] == expected
