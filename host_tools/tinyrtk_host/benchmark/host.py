"""How replay compares with RTKLIB's rnx2rtkp and with the length of its log, in CPU time."""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tinyrtk.options import Options
from tinyrtk_host.benchmark import recursion
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.simulation import logs, presets

# Kinematic, forward, two bands of all five systems, as `replay` does by default.
_RTKLIB_SETTINGS = """pos1-posmode=kinematic
pos1-frequency=l1+l2
pos1-navsys=61
pos1-elmask={mask_deg}
ant2-postype=xyz
ant2-pos1={base_m[0]:.4f}
ant2-pos2={base_m[1]:.4f}
ant2-pos3={base_m[2]:.4f}
"""
# A child's peak memory starts at its parent's, so a small process stands in between.
_METER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    peak_mb: float
    epochs: int


def _usage(name: str, words: Sequence[object], folder: Path) -> Usage:
    """Runs a program that takes `-o FILE` and writes a .pos file there."""
    if sys.platform == "win32":
        raise UserError("--host needs Linux or macOS, which report a child's time and memory")
    output = folder / f"{name}.pos"
    output.unlink(missing_ok=True)
    done = subprocess.run(
        [sys.executable, "-c", _METER, *map(str, words), "-o", output],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle threads would count as work
    )
    lines = output.read_bytes().splitlines() if output.exists() else []
    epochs = sum(not line.startswith(b"%") for line in lines)
    if done.returncode or not epochs:
        said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
        raise UserError(
            f"{name} solved nothing ({said[-1].strip()}): give RINEX logs that both programs read"
        )
    cpu_s, peak = map(float, done.stdout.split()[-2:])
    return Usage(cpu_s, peak / (1 << 20 if sys.platform == "darwin" else 1 << 10), epochs)


def _replay(rover: Path, base: Path, more: Sequence[object], folder: Path) -> Usage:
    command = (sys.executable, "-m", "tinyrtk_host", "replay", "--rover", rover, "--base", base)
    return _usage("replay", [*command, *more], folder)


def _against_rtklib(arguments: argparse.Namespace, folder: Path) -> str:
    rover, base, nav = arguments.rover, arguments.base, arguments.nav
    if not (isinstance(rover, Path) and isinstance(base, Path)) or arguments.start or arguments.end:
        raise UserError("rnx2rtkp is timed on whole logs: give one file each to --rover and --base")
    opened = flags.open_logs(arguments)
    program = shutil.which("rnx2rtkp")
    if program is None:
        return "not compared, because rnx2rtkp is not on PATH"
    base_m = [part / 1e6 for part in opened.base_position_um or ()]
    if not base_m:
        raise UserError("the base's log does not tell its position: give --base-xyz X Y Z")
    settings = folder / "rtklib.conf"
    settings.write_text(_RTKLIB_SETTINGS.format(mask_deg=Options.elevation_mask_deg, base_m=base_m))
    peer = _usage("rnx2rtkp", [program, "-k", settings, rover, base, *nav], folder)
    more = [word for path in nav for word in ("--nav", path)]
    own = _replay(rover, base, [*more, "--base-xyz", *(f"{part:.4f}" for part in base_m)], folder)
    return (
        f"{own.cpu_s / peer.cpu_s:.1f} times the time of rnx2rtkp: {own.cpu_s:.1f} s for "
        f"{own.epochs} epochs, against {peer.cpu_s:.2f} s for {peer.epochs}"
    )


def _write_simulated(folder: Path, epochs: int, with_rinex: bool = False) -> dict[str, Path]:
    return logs.write_logs(presets.drive().varied(epochs=epochs), folder, with_rinex)


def _scaling(epochs: int, folder: Path) -> str:
    def replayed(count: int) -> Usage:
        files = _write_simulated(folder / str(count), count)
        return _replay(files["rover.ubx"], files["base.rtcm3"], [], folder)

    short, long = replayed(epochs), replayed(10 * epochs)
    return (
        f"{long.cpu_s / short.cpu_s:.1f} times the time and {long.peak_mb / short.peak_mb:.2f} "
        f"times the memory: {long.cpu_s:.1f} s and {long.peak_mb:.0f} MB for {long.epochs} "
        f"simulated epochs, {short.cpu_s:.1f} s and {short.peak_mb:.0f} MB for {short.epochs}"
    )


def _recursion(epochs: int) -> str:
    records = recursion.simulated(epochs).records("double", recursion.PLAIN_M)
    plain, default = (
        recursion.cost_over_epoch(recursion.two_filters(records, noise_m), "recursive")
        for noise_m in (recursion.PLAIN_M, None)
    )
    return (
        f"{plain:.2f} times a single-epoch solution at simulated epoch {epochs} with Cho's model, "
        f"{default:.2f} with the default, whose atmosphere drifts"
    )


def lines(arguments: argparse.Namespace, folder: Path, epochs: int = 300) -> Iterator[str]:
    """The logs that the flags name, or else simulated ones, are for the comparison alone."""
    if not any(getattr(arguments, name) for name in flags.LOG_FLAGS):
        files = _write_simulated(folder, epochs, with_rinex=True)
        arguments.rover, arguments.base = files["rover.obs"], files["base.obs"]
        arguments.nav = [files["broadcast.nav"]]
    elif not (arguments.rover and arguments.base):
        raise UserError("give both --rover FILE and --base FILE, or neither for simulated logs")
    yield "replay             " + _against_rtklib(arguments, folder)
    yield "ten times the log  " + _scaling(epochs, folder)
    yield "static recursion   " + _recursion(epochs)
