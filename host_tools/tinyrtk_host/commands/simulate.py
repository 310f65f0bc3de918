"""`tinyrtk simulate`: seeded rover and base logs with their true track."""

import argparse
import math
import sys
import tempfile
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tinyrtk_host.errors import UserError
from tinyrtk_host.simulated_equipment import added_names, write_logs
from tinyrtk_host.simulation import Simulation, Step, logs
from tinyrtk_host.simulation.presets import PRESETS
from tinyrtk_host.simulation.scenario import SIGNAL_PLANS

EXAMPLE = "tinyrtk simulate -o drive --duration 600 --seed 7"


def _seconds(low: float, high: float) -> Callable[[str], float]:
    def seconds(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g} seconds")
        return float(text)

    return seconds


def _gps_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.replace("/", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError("write it like 2025-06-14T23:58:00") from None
    if moment.tzinfo or moment.microsecond:
        raise argparse.ArgumentTypeError("give GPS time in whole seconds, with no time zone")
    return moment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default="simulated",
        metavar="FOLDER",
        help="where the logs go (default: %(default)s)",
    )
    add("--scenario", choices=PRESETS, default="drive", metavar="NAME", help=", ".join(PRESETS))
    add("--rinex", action="store_true", help="also write RINEX 3 observations and ephemerides")
    add(
        "--events",
        type=_seconds(0.1, 3600),
        metavar="SECONDS",
        help="mark a photograph this often, with its true position in events.pos",
    )
    add("--antennas", action="store_true", help="unlike antennas, with models in antennas.atx")
    add = parser.add_argument_group("changes to the scenario, with the drive's values").add_argument
    add("--seed", type=int, metavar="N", help="chooses the errors (1)")
    add("--duration", type=_seconds(1, 604_800), metavar="SECONDS", help="of the logs (300)")
    add("--interval", type=_seconds(0.05, 60), metavar="SECONDS", help="between epochs (1)")
    add(
        "--base-interval",
        type=_seconds(0.05, 300),
        metavar="SECONDS",
        help="a multiple of the interval (the same)",
    )
    add("--start", type=_gps_time, metavar="TIME", help="in GPS time (2025-06-11T03:20:00)")
    add("--systems", type=str.upper, metavar="LETTERS", help="from GECJR; R is GLONASS (GECJ)")
    add("--bands", type=str.upper, choices=SIGNAL_PLANS, help="or their equivalents (L1+L2)")


def _simulation(arguments: argparse.Namespace) -> Simulation:
    preset = PRESETS[arguments.scenario]()
    interval_s = arguments.interval or preset.scenario.interval_s
    duration_s = arguments.duration or preset.scenario.epochs * preset.scenario.interval_s
    base_every = (arguments.base_interval or interval_s) / interval_s
    if not math.isclose(base_every, round(base_every)):
        raise UserError(f"--base-interval must be a multiple of the rover's {interval_s:g} s")
    changes: dict[str, Any] = {
        name: getattr(arguments, name)
        for name in ("seed", "start", "systems", "bands")
        if getattr(arguments, name) is not None
    }
    epochs = math.ceil(round(duration_s / interval_s, 6))
    try:
        return preset.varied(
            interval_s=interval_s, epochs=epochs, base_every=round(base_every), **changes
        )
    except ValueError as failure:
        raise UserError(str(failure)) from None


def _refuse_to_replace_recordings(folder: Path, names: tuple[str, ...]) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file; -o names the folder that the logs go into")
    earlier = logs.earlier_names(folder)
    taken = [name for name in names if (folder / name).exists() and name not in earlier]
    if taken:
        raise UserError(f"{folder / taken[0]} is not from a simulation; choose another -o folder")


def run(arguments: argparse.Namespace) -> int:
    simulation, folder = _simulation(arguments), arguments.output
    # RINEX files of an earlier run would no longer match the truth, so they are renewed too.
    scenario, earlier = simulation.scenario, logs.earlier_names(folder)
    with_rinex = arguments.rinex or logs.RINEX_NAMES[0] in earlier
    names = logs.names(scenario) + (logs.RINEX_NAMES if with_rinex else ())
    equipment = (arguments.events, arguments.antennas)
    _refuse_to_replace_recordings(folder, names + added_names(*equipment))
    folder.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-") as scratch,
        tqdm(total=scenario.epochs, unit="epoch", disable=None, delay=1, leave=False) as bar,
    ):

        def edit(step: Step) -> None:
            if simulation.edit:
                simulation.edit(step)
            bar.update()

        written = write_logs(Simulation(scenario, edit), Path(scratch), with_rinex, *equipment)
        for name, path in written.items():
            path.replace(folder / name)
        for name in set(earlier) - set(written):
            (folder / name).unlink()
    print(f"wrote {scenario.epochs} epochs to {folder}: {', '.join(written)}", file=sys.stderr)
    return 0
