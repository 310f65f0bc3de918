"""The capacity at which a board keeps up, estimated from counts of instructions."""

import math
from typing import Any

from tinyrtk.device.settings import Settings
from tinyrtk_host.board.profiles import Profile

# Millions of instructions in a mean epoch of 10 satellites on one band, and of 16 on two, on an
# emulated Cortex-M7: tinyrtk bench --port PORT --method METHOD --kernels KERNELS --workload NAME
_MILLIONS = {
    ("rtk", "thumb"): (4.7, 8.8),
    ("rtk", "ulab"): (14.4, 35.0),
    ("rtk", "portable"): (69.3, 702.0),
    ("supf", "any"): (6.8, 12.1),  # which hardly uses the kernels
}
_MEASURED_SIGNALS = (10, 32)
# An epoch of 16x2-10hz between two whole updates; it grows in proportion to the signals.
_CARRIED_MILLIONS = {"thumb": 2.3, "ulab": 4.7, "portable": 7.0}
_MOVING_BASE_FACTOR = 1.3  # 16x2-moving-base over 16x2-sfrbx
_OTHER_MILLIONS = 1.5  # allowed for signals that are decoded and not used, and for the loop
_PLAIN_PICO_MILLIONS = 12  # the same, with the many collections that its small heap needs

# Cycles for each such instruction: assumed with an FPU, and from an emulated Pico without one.
_CYCLES = 2.5
_CYCLES_WITHOUT_FPU = {"rtk": 8, "supf": 4}
_USUAL_MHZ = {
    ("rp2", "armv6m"): 125,
    ("rp2", "armv7emsp"): 150,
    ("esp32", "xtensawin"): 160,
    ("mimxrt", "armv7emdp"): 600,
}
_HIGHEST_LOAD = 0.9
_HIGHEST_LOAD_FOR_RATE = 0.6  # nobody asked for a profile's faster rate, so it must be safe
_FEWEST_SATELLITES = {2: 12, 1: 7}  # by bands; with fewer, the next choice is the better one


def usual_mhz(profile: Profile) -> int | None:
    return _USUAL_MHZ.get((profile.platform, profile.march))


def load(values: dict[str, Any], kernels: str, march: str, mhz: float) -> float:
    """The share of the time that the board works.

    Between the two workloads, the cost of a whole update is taken to follow a power of the
    number of signals.
    """
    settings = Settings(values)
    method = "supf" if settings["method"] == "supf" else "rtk"
    small, large = _MILLIONS.get((method, kernels)) or _MILLIONS[method, "any"]
    few, many = _MEASURED_SIGNALS
    signals, rate_hz = settings["satellites"] * settings["bands"], settings["receiver_rate_hz"]
    whole = between = small * (signals / few) ** math.log(large / small, many / few)
    if settings["mode"] == "moving-base":
        whole = between = whole * _MOVING_BASE_FACTOR
    elif settings["method"] == "rtk":
        between = _CARRIED_MILLIONS[kernels] * signals / many
    other, cycles = _OTHER_MILLIONS, _CYCLES
    if march == "armv6m":
        other, cycles = _PLAIN_PICO_MILLIONS, _CYCLES_WITHOUT_FPU[method]
    millions = whole + (rate_hz - 1) * between + rate_hz * other
    return float(millions * cycles / mhz)


def keeps_up(values: dict[str, Any], kernels: str, march: str, mhz: float) -> bool:
    return load(values, kernels, march, mhz) <= _HIGHEST_LOAD


def fitted(
    profile: Profile, kernels: str, mhz: float | None, chosen: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The profile's defaults for these kernels, lowered until they hold its rate.

    Its faster rate for rtk goes first, also if it is the `chosen` settings that leave no time.
    """
    values = profile.on_board["settings"] | (profile.with_ulab if kernels == "ulab" else {})
    wanted = values | (chosen or {}) | {"method": "rtk", "mode": "kinematic"}
    if mhz and load(wanted, kernels, profile.march, mhz) >= _HIGHEST_LOAD_FOR_RATE:
        values.pop("rtk_rate_hz", None)
    if not mhz or keeps_up(values, kernels, profile.march, mhz):
        return values
    most = Settings(values)
    for method in dict.fromkeys((most["method"], "supf")):
        for bands in range(most["bands"], 0, -1):
            fewest = min(_FEWEST_SATELLITES[bands], most["satellites"])
            for satellites in range(most["satellites"], fewest - 1, -1):
                lower = values | {"method": method, "satellites": satellites, "bands": bands}
                if keeps_up(lower, kernels, profile.march, mhz):
                    return lower
    return lower


def describe(values: dict[str, Any]) -> str:
    settings = Settings(values)
    bands = "two bands" if settings["bands"] == 2 else "one band"
    method, rate_hz = settings["method"], settings["receiver_rate_hz"]
    return f"{method} with {settings['satellites']} satellites on {bands} at {rate_hz} Hz"


def report(profile: Profile, kernels: str, mhz: float | None, chosen: dict[str, Any]) -> list[str]:
    """What the board gets, what a better image would give, and whether `chosen` asks too much."""
    values = fitted(profile, kernels, mhz, chosen)
    lines = [f"this image runs the {kernels} kernels: the default is {describe(values)}"]
    if not mhz:
        return lines
    lines[0] += f", an estimated load of {load(values, kernels, profile.march, mhz):.0%}"
    if kernels == "portable" and describe(better := fitted(profile, "ulab", mhz)) != describe(
        values
    ):
        lines.append(
            "an image with ulab, from https://github.com/v923z/micropython-builder, "
            f"would give {describe(better)}"
        )
    wanted = values | chosen
    if not keeps_up(wanted, kernels, profile.march, mhz):
        lines.append(
            f"warning: the settings ask for {describe(wanted)}, "
            f"an estimated load of {load(wanted, kernels, profile.march, mhz):.0%}: "
            "if the board drops epochs, lower receiver_rate_hz, satellites or bands"
        )
    return lines
