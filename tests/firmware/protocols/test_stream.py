"""The compiled decoders in a real MicroPython: the one on PATH, or the one MICROPYTHON names."""

import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from support import streams
from support.needs import shared_file
from tinyrtk_host.micropython import compile_firmware, find_interpreter, interpreter_march
from tinyrtk_host.simulation import Scenario, Simulation, logs

SCRIPT = Path(streams.__file__).with_name("print_decoded.py")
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
    return folder, "tinyrtk.protocols.bits_" + ("viper" if march else "plain")


def printed(command, paths, **environment):
    done = subprocess.run(
        [*command, SCRIPT, *paths], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    return done.stdout.splitlines()


def assert_same_on_both(firmware, paths):
    folder, loops = firmware
    lines = printed([find_interpreter(), "-X", "heapsize=400K"], paths, MICROPYPATH=str(folder))
    assert lines[0] == loops
    assert lines[1:] == printed([sys.executable], paths)[1:]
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


@pytest.mark.parametrize(
    "frame, needed",
    [(streams.rawx(1), {"ubx", "doubles"}), (streams.msm(1077, 1000), {"rtcm", "rtcm_msm"})],
    ids=["RAWX", "MSM"],
)
def test_only_the_decoders_in_use_are_imported(frame, needed, tmp_path):
    (tmp_path / "log").write_bytes(frame)
    modules = sorted(needed | {"assembler", "calendar", "framing", "stream"})
    expected = str(["tinyrtk.protocols." + name for name in modules])
    assert printed([sys.executable], [tmp_path / "log"])[-1] == expected
