"""The flags that name a source of corrections."""

import argparse
from collections.abc import Callable

from tinyrtk_host.corrections.address import (
    PASSWORD_VARIABLE,
    is_serial_port,
    parse_address,
    with_password,
)
from tinyrtk_host.corrections.feed import Feed, NetworkFeed, SerialFeed
from tinyrtk_host.errors import UserError


def within(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {least} to {most}")
        return int(text)

    return parse


baud_rate = within(1_200, 3_000_000)


def add_corrections_arguments(parser: argparse.ArgumentParser) -> "argparse._ActionsContainer":
    group = parser.add_argument_group("corrections")
    group.add_argument(
        "--corrections",
        metavar="URL",
        help="ntrip://USER@HOST:PORT/MOUNT, ntrips://... for TLS, tcp://HOST:PORT, or a serial "
        f"port; the password comes from {PASSWORD_VARIABLE} or a prompt",
    )
    group.add_argument(
        "--corrections-baud",
        type=baud_rate,
        default=57_600,
        metavar="BAUD",
        help="of a serial port (default: %(default)s)",
    )
    group.add_argument(
        "--no-gga",
        action="store_true",
        help="do not tell the caster where the rover is; a virtual base needs to know",
    )
    return group


def chosen_feed(arguments: argparse.Namespace) -> Feed | None:
    """It has not connected yet, but has asked for any password."""
    if arguments.corrections is None:
        return None
    if is_serial_port(arguments.corrections):
        return SerialFeed("corrections", arguments.corrections, arguments.corrections_baud)
    address = parse_address(arguments.corrections)
    if address.scheme != "tcp" and not address.mount:
        raise UserError(f"the address has no mount point: `tinyrtk mounts {address}` lists them")
    return NetworkFeed(with_password(address), sends_gga=not arguments.no_gga)
