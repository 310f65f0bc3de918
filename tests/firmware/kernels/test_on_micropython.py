"""The compiled kernels in a real interpreter: the one on PATH, or the one MICROPYTHON names."""

import os
import subprocess
from pathlib import Path

import pytest

from support import kernel_cases
from tinyrtk.kernels import NAMES, choose_kernels
from tinyrtk_host import micropython
from tinyrtk_host.arithmetic import host_kernels

SEEDS = 30
PROGRAM = f"""
import kernel_cases
from tinyrtk.kernels import NAMES, choose_kernels
print("chosen", choose_kernels().name)
for name in NAMES:
    try:
        kernels = choose_kernels(name)
    except ValueError:
        continue
    for case in kernel_cases.CASES:
        for seed in range({SEEDS}):
            print(name, kernel_cases.outcome(case, kernels, seed))
"""


def run(folder, program):
    path = os.pathsep.join([str(folder), str(Path(kernel_cases.__file__).parent)])
    done = subprocess.run(
        [micropython.find_interpreter(), "-c", program],
        capture_output=True,
        text=True,
        env=os.environ | {"MICROPYPATH": path},
    )
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    return done.stdout.splitlines()


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    micropython.compile_firmware(
        micropython.interpreter_march(micropython.find_interpreter()), folder
    )
    return folder


def test_every_implementation_that_runs_there_gives_the_bits_of_numpy(firmware):
    said = {}
    for line in run(firmware, PROGRAM):
        name, _, rest = line.partition(" ")
        said.setdefault(name, []).append(rest)
    assert said.pop("chosen") == [next(name for name in NAMES if name in said)]
    assert "portable" in said
    numpy = host_kernels(micropython.interpreter_precision(micropython.find_interpreter()))
    cases = [(case, seed) for case in kernel_cases.CASES for seed in range(SEEDS)]
    expected = [kernel_cases.outcome(case, numpy, seed) for case, seed in cases]
    for name, outcomes in said.items():
        for case, outcome, wanted in zip(cases, outcomes, expected, strict=True):
            assert outcome == wanted, (name, case)


def test_only_the_chosen_kernels_are_imported(firmware):
    program = "import sys, tinyrtk.kernels as k; k.choose_kernels('portable'); print(*sys.modules)"
    (loaded,) = run(firmware, program)
    assert "kernels.portable" in loaded
    assert "kernels.arrays" not in loaded and "kernels.thumb" not in loaded


@pytest.mark.parametrize("name", ["thumb", "ulab", "fortran"])
def test_kernels_that_cannot_run_are_refused_by_name(name):
    with pytest.raises(ValueError, match=f"no {name} kernels"):
        choose_kernels(name)
