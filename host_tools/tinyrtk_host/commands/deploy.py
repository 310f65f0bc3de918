"""`tinyrtk deploy`: compile the firmware and copy it to a board."""

import argparse
from pathlib import Path

from tinyrtk.device.settings_file import PATH as SETTINGS
from tinyrtk_host.board.install import check_board, install
from tinyrtk_host.board.payload import firmware_files, read_settings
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


def run(arguments: argparse.Namespace) -> int:
    profile = load_profile(arguments.board)
    files = {SETTINGS: read_settings(arguments.settings)[0]} if arguments.settings else {}
    port = arguments.port or find_port()
    files |= firmware_files(profile.on_board, profile.march)
    with connect(port) as remote:
        check_board(remote, profile, files)
        install(remote, files, print)
        remote.restart()
    print(f"{profile.name} on {port} is restarting; watch it with: tinyrtk monitor")
    width = max((len(pin) for pin, _ in profile.wiring), default=0)
    for pin, purpose in profile.wiring:
        print(f"  {pin:{width}}  {purpose}")
    return 0
