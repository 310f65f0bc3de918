"""Runs RTKLIB's own programs on a recorded case, for comparison."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments.cases import Case

_COMMON = {
    "pos1-posmode": "kinematic",
    "pos1-navsys": 57,  # GPS, Galileo, QZSS and BeiDou
    "pos1-elmask": 15,
    "pos1-ionoopt": "brdc",
    "pos1-tropopt": "saas",
    "ant2-postype": "xyz",
    "out-solformat": "xyz",
}
SETTINGS = [
    {"pos2-armode": fixing, "pos1-frequency": bands}
    for fixing in ("continuous", "fix-and-hold")
    for bands in (1, 2, 3)
]
_RAW_FORMATS = {".ubx": "ubx", ".rtcm3": "rtcm3", ".oem719": "nov"}


def _run(program: str, *words: object) -> None:
    if shutil.which(program) is None:
        raise UserError(f"{program} is not installed; it comes with Debian's rtklib package")
    subprocess.run([program, *map(str, words)], capture_output=True, check=True)


def rinex_inputs(case: Case, day: str, scratch: Path) -> list[Path]:
    """The rover, the base and all navigation files. `day` (Y/M/D) dates RTCM logs."""
    logs, navigation = [], case.nav
    for role in ("rover", "base"):
        path = case.path(role)
        if raw_format := _RAW_FORMATS.get(path.suffix):
            observed, broadcast = scratch / f"{role}.obs", scratch / f"{role}.nav"
            options = ["-r", raw_format, "-tr", day, "12:00:00", "-v", "3.04", "-f", 5, "-os"]
            _run("convbin", *options, "-o", observed, "-n", broadcast, path)
            path = observed
            navigation += [broadcast] if broadcast.exists() else []
        logs.append(path)
    return logs + navigation


def solve(case: Case, inputs: list[Path], setting: Mapping[str, object], scratch: Path) -> Path:
    base = {f"ant2-pos{axis}": part for axis, part in enumerate(case.facts["base_xyz"], 1)}
    lines = [f"{key}={value}\n" for key, value in {**_COMMON, **setting, **base}.items()]
    configuration, output = scratch / "rtklib.conf", scratch / "rtklib.pos"
    configuration.write_text("".join(lines), encoding="ascii")
    span = []
    for flag, moment in zip(("-ts", "-te"), case.facts.get("span", ()), strict=False):
        span += [flag, *moment.replace("-", "/").split()]
    _run("rnx2rtkp", "-k", configuration, *span, "-o", output, *inputs)
    return output
