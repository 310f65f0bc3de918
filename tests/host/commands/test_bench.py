"""`tinyrtk bench`. Bytes and counts are checked; time never is."""

import json
import sys
from pathlib import Path

import pytest

from support.raw_repl import raw_repl
from tinyrtk_host.benchmark import figures
from tinyrtk_host.benchmark.probe import STAGES
from tinyrtk_host.benchmark.workload import WORKLOADS
from tinyrtk_host.cli import main

SMALL = ("--workload", "10x1", "--epochs", 2)
# Mean bytes in the first epochs of 16x2, cold start included, on the 64-bit interpreter from
# PyPI with the portable kernels. They are 5% above what was counted.
GUARDED_EPOCHS = 6
MOST_BYTES = {
    "decode rover": 730,
    "decode base": 12_000,
    "tracking": 86_000,
    "geometry": 331_400,
    "float filter": 18_012_200,
    "integer fix": 10_033_100,
    "NMEA": 6_200,
}
MOST_LIVE_BYTES = 265_000


@pytest.fixture
def run(capsys):
    def call(*words):
        status = main(["bench", *map(str, words)])
        return status, *capsys.readouterr()

    return call


def test_bytes_allocated_and_live_heap_do_not_grow(run, monkeypatch):
    monkeypatch.setenv("MICROPYTHON", str(Path(sys.executable).with_name("micropython")))
    told = json.loads(
        run("--workload", "16x2", "--epochs", GUARDED_EPOCHS, "--kernels", "portable", "--json")[1]
    )
    allocated = {name: row["allocated_bytes"] for name, row in told["stages"].items()}
    for name in STAGES[:-1]:
        most = MOST_BYTES[name]
        # The lower bound shows that the stage was metered, and asks for a gain to be kept.
        assert 0.7 * most < allocated[name] <= most, allocated
    assert 0.7 * MOST_LIVE_BYTES < told["live_heap_bytes"] <= MOST_LIVE_BYTES


@pytest.mark.parametrize("workload", WORKLOADS)
def test_the_whole_workload_is_fixed(run, workload):
    status, out, _ = run("--runtime", "cpython", "--workload", workload, "--json")
    told = json.loads(out)
    assert (status, told["epochs"], told["kernels"]) == (0, 120, "compiled")
    assert told["fixed_percent"] >= 90
    assert told["bits"].split()[3] == workload[:2]  # satellites in the last solution
    assert all(told["stages"][name]["worst_ms"] > 0 for name in STAGES[:-1])
    assert told["live_heap_bytes"] is None


def test_a_workload_that_is_not_fixed_fails(run, monkeypatch):
    monkeypatch.setattr(figures, "_WRONG_M", 1e-6)
    status, out, err = run("--runtime", "cpython", "--workload", "10x1")
    assert status == 1 and "fixed     0.0%" in out and "mislead" in err


def test_a_board_is_measured_through_its_port_and_left_untouched(run, tmp_path):
    with raw_repl(tmp_path) as port:
        status, out, _ = run("--port", port, "--kernels", "portable", *SMALL)
    assert status == 0 and not list(tmp_path.iterdir())
    assert "MicroPython" in out and "live heap" in out and "of 2, from a cold start" in out


def test_a_method_with_no_search_spends_nothing_on_it(run):
    told = json.loads(run("--runtime", "cpython", "--method", "supf", "--json", *SMALL)[1])
    assert (
        told["stages"]["integer fix"]["worst_ms"] == 0 < told["stages"]["float filter"]["worst_ms"]
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--port", "/no/such/port", *SMALL], "cannot open"),
        (["--runtime", "micropython", "--kernels", "thumb", *SMALL], "Cortex-M"),
        (["--runtime", "cpython", "--kernels", "ulab", *SMALL], "numpy or portable"),
        (["--runtime", "micropython", "--kernels", "numpy"], "only on CPython"),
        (["--rover", "rover.obs"], "logs are for --host"),
        (["--host", "--json"], "leave out --json"),
        (["--host", "--rover", "rover.obs"], "both --rover"),
    ],
)
def test_a_bad_request_gets_one_line(run, words, said):
    status, out, err = run(*words)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert said in err
