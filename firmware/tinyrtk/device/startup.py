"""From power-up to the main loop."""

import json
import sys

from tinyrtk import __version__
from tinyrtk.device.console import Console
from tinyrtk.device.hardware import Hardware
from tinyrtk.device.heap import Packed, unload_commands
from tinyrtk.device.loop import Device
from tinyrtk.device.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROFILE_PATH = "tinyrtk/board.json"


def run() -> None:
    console = Console(sys.stdin.buffer, sys.stdout.buffer)
    try:
        with open(PROFILE_PATH) as file:
            profile = json.load(file)
    except (OSError, ValueError):
        console.say("error: cannot read %s; run tinyrtk deploy" % PROFILE_PATH)
        return
    settings = Settings(profile["settings"])
    problem = _load(settings)
    unload_commands()
    console.quiet = settings["nmea_console"] == "only"
    console.say("tinyrtk %s on %s; type help" % (__version__, profile["name"]))
    if problem:
        console.say("error: " + problem)
        console.say("running on the defaults; the file is kept")
    hardware = device = None
    try:
        with Packed():
            hardware = _open_hardware(profile, settings, console)
            device = Device(hardware, console, settings)
        device.start()
        device.run()
    except MemoryError:
        console.quiet = False
        console.say(
            "error: the heap is too small for this profile's capacity; deploy a smaller one"
        )
    except KeyboardInterrupt:
        console.quiet = False
        console.write("\r\n")
        console.say("stopped; Ctrl-D starts the rover again")
    finally:
        if hardware:
            hardware.release()
        if device:
            device.close()


def _load(settings: Settings) -> str:
    """What is wrong with the file, if anything."""
    from tinyrtk.device import settings_file

    try:
        settings.chosen = settings_file.load()
    except (ValueError, OSError) as problem:
        return "%s: %s" % (settings_file.PATH, problem)
    except MemoryError:
        return settings_file.PATH + ": not enough memory to read it"
    return ""


def _open_hardware(profile: "dict[str, Any]", settings: Settings, console: Console) -> Hardware:
    try:
        return Hardware(profile, settings)
    except (ValueError, OSError) as problem:  # a port can refuse a baud rate
        names = settings.shelve(("receiver_baud", "base_baud", "nmea_baud"))
        if not names:
            raise
        console.say("error: %r; running on the defaults of %s" % (problem, ", ".join(names)))
        return Hardware(profile, settings)
