"""`tinyrtk deploy`: compile the firmware and copy it to a board."""

import argparse
from pathlib import Path

from tinyrtk.device.settings_file import PATH as SETTINGS
from tinyrtk_host.board import capacity
from tinyrtk_host.board.images import official_image
from tinyrtk_host.board.install import check_board, install, saved_settings
from tinyrtk_host.board.payload import PROFILE, firmware_files, profile_file, read_settings
from tinyrtk_host.board.ports import add_port_argument, find_port
from tinyrtk_host.board.profiles import load_profile, profile_keys
from tinyrtk_host.board.remote import connect

EXAMPLE = "tinyrtk deploy --board pico2"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board",
        required=True,
        metavar="NAME",
        help=f"{', '.join(profile_keys())}, or a .toml profile of your own",
    )
    add_port_argument(parser)
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="check this settings file and install it (default: keep the board's)",
    )
    parser.add_argument(
        "--debug",
        action="store_true",
        help="keep the names and line numbers of the source for tracebacks, which takes more heap",
    )


def run(arguments: argparse.Namespace) -> int:
    profile = load_profile(arguments.board)
    text, chosen = read_settings(arguments.settings) if arguments.settings else (None, None)
    port = arguments.port or find_port()
    files = {} if text is None else {SETTINGS: text}
    files |= firmware_files(profile.on_board, profile.march, arguments.debug)
    with connect(port, [uart["id"] for uart in profile.on_board["uart"].values()]) as remote:
        check_board(remote, profile, files)
        has_ulab, mhz = remote.speed()
        kernels = official_image(profile, has_ulab).kernels
        chosen = saved_settings(remote) if chosen is None else chosen
        defaults = capacity.fitted(profile, kernels, mhz, chosen)
        files[PROFILE] = profile_file(profile.on_board | {"settings": defaults})
        install(remote, files, print)
        remote.restart()
    print(*capacity.report(profile, kernels, mhz, chosen), sep="\n")
    print(f"{profile.name} on {port} is restarting; watch it with: tinyrtk monitor")
    width = max((len(pin) for pin, _ in profile.wiring), default=0)
    for pin, purpose in profile.wiring:
        print(f"  {pin:{width}}  {purpose}")
    return 0
