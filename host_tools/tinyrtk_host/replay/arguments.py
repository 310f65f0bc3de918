"""The flags that name logs and engine options, for every command that plays logs."""

import argparse
import re
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any

from tinyrtk.device.antenna_text import parse_length_mm
from tinyrtk.options import CHOICES, LIMITS, Options
from tinyrtk.signals import SYSTEM_LETTERS
from tinyrtk_host.coordinates import Point, parse_point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.systems import SYSTEM_NAMES
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay.logs import Logs, paths_of, replay_options
from tinyrtk_host.replay.time_span import Moment

LOG_FLAGS = ("rover", "base", "nav", "base_xyz", "base_llh", "date", "live", "start", "end")
_SYSTEM_WORDS = {name.upper(): letter for letter, name in SYSTEM_NAMES.items()}
_SYSTEM_WORDS |= {"GAL": "E", "BDS": "C", "QZS": "J"}
_NUMBERS = {
    "elevation_mask_deg": ("--elevation-mask", "DEGREES", "ignore lower satellites"),
    "max_base_age_s": ("--max-base-age", "SECONDS", "ignore older base epochs"),
    "satellites": ("--satellites", "N", "most satellites in the solution"),
    "bands": ("--bands", "N", "most bands of each satellite"),
}
# A computer has time for more than a board; `parity` and `bench` stand for a board.
_SATELLITES = dict.fromkeys(("replay", "compare", "live"), 32)
OPTION_FLAGS = ("mode", "dynamics", "systems", *_NUMBERS, "baseline_length_mm")


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("logs (UBX, RTCM 3, NovAtel or RINEX, compressed or not)")
    add_files_argument(group, "--rover", "the receiver to position")
    add_files_argument(group, "--base", "the receiver at a known point")
    group.add_argument(
        "--nav",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="ephemerides, from RINEX or a raw log; may be repeated",
    )
    add_base_position_arguments(group)
    add_date_argument(group)
    add_span_arguments(group)
    group.add_argument(
        "--live",
        action="store_true",
        help="do not look ahead in raw logs: the engine learns everything when a board would",
    )


class _AddFiles(argparse.Action):
    """One file is stored as a Path and several as a list; `Logs` and `paths_of` take either."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        paths = paths_of(getattr(namespace, self.dest), values)
        setattr(namespace, self.dest, paths[0] if len(paths) == 1 else paths)


class _SetMoment(argparse.Action):
    """The date and the time may be two words."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        text = " ".join(values)
        try:
            setattr(namespace, self.dest, Moment.parse(text))
        except ValueError:
            problem = f"{text!r} is not a time written YYYY-MM-DD HH:MM:SS, or HH:MM:SS alone"
            raise argparse.ArgumentError(self, problem) from None


def add_files_argument(
    group: "argparse._ActionsContainer", flag: str, text: str, required: bool = False
) -> None:
    group.add_argument(
        flag,
        type=Path,
        nargs="+",
        action=_AddFiles,
        required=required,
        metavar="FILE",
        help=f"{text}; several files may come in any order",
    )


def add_span_arguments(group: "argparse._ActionsContainer") -> None:
    for flag, text in (
        ("--start", "the first epoch to solve: [YYYY-MM-DD] HH:MM[:SS] in GPS time, or add UTC"),
        ("--end", "the last epoch to solve"),
    ):
        group.add_argument(flag, nargs="+", action=_SetMoment, metavar="TIME", help=text)


def add_base_position_arguments(group: "argparse._ActionsContainer") -> None:
    position = group.add_mutually_exclusive_group()
    position.add_argument(
        "--base-xyz",
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the base's antenna in Earth-centred metres (default: from the base's log)",
    )
    position.add_argument(
        "--base-llh",
        nargs=3,
        metavar=("LAT", "LON", "HEIGHT"),
        help="the same in degrees and ellipsoidal metres",
    )


def base_position(arguments: argparse.Namespace) -> Point | None:
    return parse_point(arguments.base_xyz, arguments.base_llh)


def add_capture_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        nargs="?",
        type=Path,
        metavar="CAPTURE",
        help="a recording by `tinyrtk monitor --record`, in place of logs and engine flags",
    )


def add_date_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--date", type=_day, metavar="YYYY-MM-DD", help="the day of an RTCM log that has no week"
    )


def _day(text: str) -> date:
    try:
        parts = re.fullmatch(r"(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)", text.strip())
        day = date(*map(int, parts.groups())) if parts else date.min
    except ValueError:
        day = date.min
    if not date(1980, 1, 6) <= day < date(2200, 1, 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a date since 1980 written YYYY-MM-DD")
    return day


def open_logs(arguments: argparse.Namespace) -> Logs:
    """The logs that the flags of `add_log_arguments` name."""
    if arguments.rover is None:
        raise UserError("no rover log: give --rover FILE")
    position_um = base_position(arguments)
    if position_um and arguments.base is None:
        raise UserError("a base position needs the base's log: add --base FILE")
    is_moving = getattr(arguments, "mode", None) == "moving-base"
    if is_moving and arguments.base is None:
        raise UserError("--mode moving-base needs the second receiver's log: add --base FILE")
    with progress_bar("reading", unit="B", unit_scale=True) as bar:
        span: dict[str, Any] = {name: getattr(arguments, name, None) for name in ("start", "end")}
        span["moving_base"] = is_moving
        files = (arguments.rover, arguments.base, arguments.nav)
        return Logs(*files, position_um, arguments.date, arguments.live, bar.update, **span)


def add_option_arguments(
    parser: argparse.ArgumentParser, numbers: Iterable[str] = _NUMBERS
) -> None:
    """Only a command that takes all the `numbers` has a base, which may then move."""
    group, has_base = parser.add_argument_group("engine"), set(numbers) == set(_NUMBERS)
    group.add_argument(
        "--mode",
        type=str.lower,
        choices=[mode for mode in CHOICES["mode"] if has_base or mode != "moving-base"],
        help=f"which antennas move (default: {Options.mode})",
    )
    if has_base:
        group.add_argument(
            "--baseline-length",
            dest="baseline_length_mm",
            type=_length_mm,
            metavar="METRES",
            help="between the antennas of a moving base; it speeds up and checks the fix",
        )
    group.add_argument(
        "--dynamics",
        type=str.lower,
        choices=CHOICES["dynamics"],
        help=f"a new position at each epoch, or constant velocity (default: {Options.dynamics})",
    )
    group.add_argument(
        "--systems",
        type=_systems,
        metavar="LETTERS",
        help="G for GPS, E for Galileo, C for BeiDou, J for QZSS, R for GLONASS (default: all)",
    )
    satellites = _SATELLITES.get(parser.prog.split()[-1], Options.satellites)
    parser.set_defaults(usual_satellites=satellites)
    for name in numbers:
        default = satellites if name == "satellites" else getattr(Options, name)
        flag, metavar, text = _NUMBERS[name]
        low, high = LIMITS[name]
        group.add_argument(
            flag,
            dest=name,
            type=_whole_number(low, high),
            metavar=metavar,
            help=f"{text}, {low} to {high} (default: {default})",
        )


def _length_mm(text: str) -> int:
    try:
        return parse_length_mm(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not metres from 0.1 to 1000") from None


def _systems(text: str) -> str:
    letters = "".join(_SYSTEM_WORDS.get(word, word) for word in re.split("[ ,+]", text.upper()))
    if not letters or not set(letters) <= set(SYSTEM_LETTERS):
        known = ", ".join(f"{letter} ({name})" for letter, name in SYSTEM_NAMES.items())
        raise argparse.ArgumentTypeError(f"{text!r} must be letters from {known}")
    return "".join(letter for letter in SYSTEM_LETTERS if letter in letters)


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        digits = re.fullmatch(r"(\d{1,9})(\.0*)?", text.strip())
        if not digits or not low <= int(digits[1]) <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {low} to {high}")
        return int(digits[1])

    return parse


def chosen_options(arguments: argparse.Namespace, **more: object) -> Options:
    """Replay's defaults, changed by whichever flags of `add_option_arguments` were given."""
    given = {name: getattr(arguments, name, None) for name in OPTION_FLAGS}
    if given["baseline_length_mm"] and given["mode"] != "moving-base":
        raise UserError(
            "--baseline-length belongs to --mode moving-base: add that, or leave it out"
        )
    given["satellites"] = given["satellites"] or getattr(arguments, "usual_satellites", None)
    return replay_options(**({k: v for k, v in given.items() if v is not None} | more))
