"""From power-up to the main loop."""

import json
import sys

from tinyrtk import __version__
from tinyrtk.device import settings_file
from tinyrtk.device.console import Console
from tinyrtk.device.hardware import Hardware
from tinyrtk.device.heap import Packed
from tinyrtk.device.loop import Device
from tinyrtk.device.settings import Settings

PROFILE_PATH = "tinyrtk/board.json"


def run() -> None:
    console = Console(sys.stdin.buffer, sys.stdout.buffer)
    try:
        with open(PROFILE_PATH) as file:
            profile = json.load(file)
    except (OSError, ValueError):
        console.say("error: cannot read %s; run tinyrtk deploy" % PROFILE_PATH)
        return
    console.say("tinyrtk %s on %s; type help" % (__version__, profile["name"]))
    settings = Settings(profile["settings"])
    _load(settings, console)
    with Packed():
        hardware = Hardware(profile, settings)
        device = Device(hardware, console, settings)
    try:
        device.start()
        device.run()
    except MemoryError:
        console.say(
            "error: the heap is too small for this profile's capacity; deploy a smaller one"
        )
    except KeyboardInterrupt:
        console.write("\r\n")
        console.say("stopped; Ctrl-D starts the rover again")
    finally:
        hardware.release()
        device.close()


def _load(settings: Settings, console: Console) -> None:
    try:
        settings.chosen = settings_file.load()
    except (ValueError, OSError) as problem:
        console.say("error: %s: %s" % (settings_file.PATH, problem))
        console.say("running on the defaults; the file is kept")
