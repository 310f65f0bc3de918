"""What a test needs from outside the project: absent, it skips, except in CI."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[3] / "shared"


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(relative_path):
    """A path below the folder of recorded data that lies beside the checkout."""
    return beside_checkout(f"data/{relative_path}")


def beside_checkout(relative_path):
    path = SHARED / relative_path
    if not path.exists():
        _missing(f"../shared/{relative_path} is absent")
    return path


def program(name):
    """An independent program from a system package, such as convbin or gpsd."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        _missing(f"{name} is not installed")
    return path
