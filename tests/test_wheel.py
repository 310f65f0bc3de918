"""The wheel holds everything that the commands need, away from the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    # Without `site`, the editable install's path to the checkout is not seen.
    paths = [str(tmp_path / "site"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}

    def tinyrtk(*words):
        command = [sys.executable, "-S", "-m", "tinyrtk_host", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    pair = ["--rover", "drive/rover.ubx", "--base", "drive/base.rtcm3"]
    tinyrtk("simulate", "-o", "drive", "--duration", "5")
    assert tinyrtk("replay", *pair, "--format", "csv").count(",fixed,") >= 3
    assert ",E,4," in tinyrtk("virtual-board", *pair, "--speed", "0")
    assert "pico2-w" in tinyrtk("deploy", "--help")
