"""What earlier releases offered and stored still works."""

import importlib
import subprocess
import sys

import pytest

from support.needs import beside_checkout

MOVED = {
    "medium_baseline.model": "from_window",
    "medium_baseline.variance_components": "estimate",
    "medium_baseline.whitening": "whitening",
    "plotting.series": "collect",
    "benchmark.targets": "fresh_repl",
    "experiments.cho": "two_filters",
    "methods.observations": "Floats",
}


def test_the_flags_files_and_programs_of_each_release_work():
    check = beside_checkout("released/check.py")
    done = subprocess.run([sys.executable, check], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("module", "name"), MOVED.items())
def test_what_has_moved_is_still_found_in_its_old_place(module, name):
    assert callable(getattr(importlib.import_module(f"tinyrtk_host.{module}"), name))
