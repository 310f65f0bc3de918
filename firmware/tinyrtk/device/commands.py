"""The console's commands."""

from tinyrtk import __version__
from tinyrtk.device.heap import free_bytes
from tinyrtk.device.pace import advice
from tinyrtk.device.satellites import satellite_rows
from tinyrtk.device.setting_text import known_name, nearest, parse_value, trimmed
from tinyrtk.device.settings import NAMES
from tinyrtk.device.status import decimal
from tinyrtk.solution import NONE, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from tinyrtk.device.base_receiver import BaseReceiverSetup
    from tinyrtk.device.output import Connected, Output
    from tinyrtk.device.pace import Pace

    class Device(Connected, Protocol):
        """What the commands may ask of the main loop."""

        base_receiver: BaseReceiverSetup | None
        output: Output
        pace: Pace

        def apply(self, name: str) -> None: ...

        def start_engine(self) -> None: ...

        def close(self) -> None: ...


_HELP = """status            solution, inputs, kernels, memory and counters
sats              each satellite: elevation, signal strength, state
get [NAME]        one setting, or all
set NAME [VALUE]  change a setting now; no value means the default
save              keep the settings for the next start
reset [engine]    restart the board, or only the filter
capture on|off    send the inputs to the host, for a replay
Ctrl-C            stop, and enter the MicroPython REPL"""


def execute(device: "Device", line: str) -> None:
    word, _, rest = trimmed(line).partition(" ")
    word = "help" if word == "?" else word.lower()
    console = device.console
    if console.quiet and word not in _COMMANDS:
        return  # programs that read NMEA probe their port
    console.quiet = False
    try:
        if word in _COMMANDS:
            _COMMANDS[word](device, rest.strip())
        elif word:
            closest = nearest(word, tuple(_COMMANDS))
            raise ValueError("unknown command; the nearest is %s, and help lists all" % closest)
    except ValueError as problem:
        console.say("error: %s" % problem)
    finally:
        console.quiet = device.settings["nmea_console"] == "only"


def _help(device: "Device", _: str) -> None:
    device.console.say(_HELP)


def _status(device: "Device", _: str) -> None:
    say, runner, meter = device.console.say, device.runner, device.meter
    engine = runner.rover.engine
    solution = engine.reported
    say("tinyrtk %s on %s" % (__version__, device.hardware.profile["name"]))
    say("engine: %s, %s kernels" % (engine.options.method, engine.kernels.name))
    if device.silence:
        say("solution: none (%s)" % device.silence)
    else:
        reason = " (%s)" % solution.reason if solution.reason else ""
        say("solution: %s%s, %d satellites" % (solution.status, reason, solution.satellites))
        if solution.status not in (NONE, SINGLE):
            base = (decimal(solution.base_age_ms // 100, 1), decimal(solution.baseline_mm, 3))
            say("base: %s s old, %s m away" % base)
        if solution.attitude:
            from tinyrtk.protocols.nmea_heading import attitude_fields

            shown = tuple([field or "-" for field in attitude_fields(solution.attitude)])
            say("baseline: %s, east %s, north %s, up %s m" % shown[:4])
            say("heading: %s degrees, sigma %s; pitch %s, sigma %s" % shown[4:])
        if solution.dropped_signals:
            say(
                "room: %d usable signals found none; raise signals above %d"
                % (solution.dropped_signals, engine.options.signals)
            )
    say("receiver: " + (device.receiver.state if device.receiver else "not set up"))
    if device.base_receiver:
        say("base receiver: " + device.base_receiver.state)
    say(
        "corrections: "
        + (device.ntrip.describe() if device.ntrip else device.settings["corrections"])
    )
    for name, decoder in ("rover", runner.rover.rover_decoder), ("base", runner.rover.base_decoder):
        seen = decoder.counters
        counts = (name, seen.frames, seen.epochs, seen.ephemerides, seen.corrupt, seen.unsupported)
        say("%s stream: %d frames, %d epochs, %d ephemerides, %d corrupt, %d unsupported" % counts)
    cost = (decimal(meter.epoch_us // 100, 1), meter.load_percent, free_bytes())
    say("cost: %s ms an epoch, load %d%%, %d bytes free" % cost)
    say(
        "faults: %d epochs dropped, %d overruns, %d restarts, %d writes skipped"
        % (
            runner.totals()[0],
            device.hardware.overruns(),
            device.restarts,
            device.console.skipped + device.hardware.skipped,
        )
    )
    if device.pace.is_behind:
        say("pace: " + advice(device))
    say("altitude: " + device.output.describe_altitude())
    server = device.output.server
    if server:
        say("nmea server: %s, %d clients" % (server.state, len(server.clients)))
    if device.settings.shelved:
        say("chosen but not in force: " + ", ".join(sorted(device.settings.shelved)))
    say("capture: " + ("on" if runner.capture else "off"))


def _sats(device: "Device", _: str) -> None:
    rows = sorted(satellite_rows(device.runner.rover.engine))
    device.console.say("sats: %d (name, elevation in degrees, dB-Hz, state)" % len(rows))
    for row in rows:
        device.console.say("sat %s %3d %2d %s" % row)


def _get(device: "Device", rest: str) -> None:
    for name in (known_name(rest),) if rest else NAMES:
        device.console.say("%s = %s" % (name, device.settings.shown(name)))


def _set(device: "Device", rest: str) -> None:
    if not rest:
        raise ValueError("type set NAME VALUE; get lists the names")
    typed = rest.replace("=", " ").split(" ")[0]
    name = known_name(typed)
    text = rest[len(typed) :].strip()
    value = parse_value(name, text[1:] if text[:1] == "=" else text)
    settings = device.settings
    before, chosen = settings[name], settings.chosen.get(name)
    shelved = dict(settings.shelved)
    settings.choose(name, value)
    if settings[name] != before:
        try:
            device.apply(name)
        except Exception as problem:
            settings.choose(name, chosen)
            settings.shelved = shelved
            device.apply(name)
            cause = "not enough memory" if isinstance(problem, MemoryError) else str(problem)
            raise ValueError("%s stays %s: %s" % (name, settings.shown(name), cause))
    _get(device, name)


def _save(device: "Device", _: str) -> None:
    from tinyrtk.device import settings_file

    try:
        kept = settings_file.save(dict(device.settings.shelved, **device.settings.chosen))
    except OSError as problem:
        raise ValueError("not saved, and the old settings are intact: %s" % problem)
    note = "; the broken file is now " + kept if kept else ""
    device.console.say("saved " + settings_file.PATH + note)


def _reset(device: "Device", rest: str) -> None:
    if rest.lower() == "engine":
        device.start_engine()
        device.console.say("engine restarted")
    elif rest:
        raise ValueError("type reset, or reset engine")
    else:
        device.console.say("restarting")
        device.close()
        device.hardware.reset()


def _capture(device: "Device", rest: str) -> None:
    word = rest.lower()
    if word not in ("on", "off"):
        raise ValueError("type capture on, or capture off")
    device.runner.stop_capture()
    if word == "on":
        from tinyrtk.device.capture import CaptureWriter, describe

        kernels = device.runner.rover.engine.kernels
        header = describe(device.hardware.profile["name"], kernels, device.settings)
        del kernels  # their scratch space is needed for the fresh engine's
        device.runner.capture = CaptureWriter(device.console.write, header)
        device.start_engine()
    device.console.say("capture " + word)


_COMMANDS = {
    "help": _help,
    "status": _status,
    "sats": _sats,
    "get": _get,
    "set": _set,
    "save": _save,
    "reset": _reset,
    "capture": _capture,
}
