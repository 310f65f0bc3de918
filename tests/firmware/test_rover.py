import itertools
import subprocess
import sys

import pytest

from tinyrtk import Options, Rover, Solution
from tinyrtk.bits import bits_line
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.simulation import Scenario, Simulation, logs

SCENARIO = Scenario(epochs=8, systems="GE")


def solve(sizes):
    lines = []
    rover = Rover(lambda _: lines.append(bits_line(rover.engine)), kernels=host_kernels())
    lengths = itertools.cycle(sizes)
    for step, rover_bytes, base_bytes in logs.byte_streams(Simulation(SCENARIO)):
        for feed, data in ((rover.feed_base, base_bytes), (rover.feed_rover, rover_bytes)):
            data = b"$GNTXT,noise\r\n\xb5\x00" + data
            while data:
                length = next(lengths)
                feed(data[:length])
                data = data[length:]
        error_m = step.error_m(rover.engine.solution.position_um)
    rover.finish()
    return lines, rover.engine.solution, error_m


def test_any_chunking_gives_the_same_fixes():
    whole, solution, error_m = solve([1 << 20])
    assert len(whole) == SCENARIO.epochs
    assert isinstance(solution, Solution)
    assert (solution.status, solution.reason) == ("fixed", "")
    assert abs(error_m).max() < 0.03
    latitude_ndeg, longitude_ndeg, _ = solution.geodetic()
    assert (latitude_ndeg / 1e9, longitude_ndeg / 1e9) == pytest.approx((36, 128), abs=0.01)
    assert solve([1, 7, 255, 3])[0] == whole


def test_the_engine_imports_no_numpy():
    program = "import sys, tinyrtk; tinyrtk.Rover(print); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mode": "fast"}, "mode must be one of kinematic, static"),
        ({"satellites": 4}, "satellites must be a whole number from 5 to 40"),
        ({"bands": True}, "bands must be a whole number"),
        ({"systems": "GS"}, "systems must be letters from GECJR"),
        ({"base_position_um": (3774089, -601661, 5089321)}, "in whole micrometres"),
        ({"mask": 10}, "mask is not an option"),
    ],
)
def test_a_bad_option_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        Options(**change)
