"""The capacity at which a board keeps up, estimated from counts of instructions."""

import math
from typing import Any

from tinyrtk.device.settings import Settings
from tinyrtk_host.board.profiles import Profile

# Millions of instructions in a mean epoch of the workloads 10x1 and 16x2, on an emulated Cortex-M7:
# tinyrtk bench --port PORT --method METHOD --kernels KERNELS --workload WORKLOAD
_MILLIONS = {
    ("rtk", "thumb"): (9.9, 20.8),
    ("rtk", "ulab"): (22.1, 61.1),
    ("rtk", "portable"): (74.6, 744.0),
    ("supf", "any"): (10.5, 18.8),  # which hardly uses the kernels
}
_MEASURED_SIGNALS = (10, 32)
_OTHER_MILLIONS = 4  # allowed for signals that are decoded and not used, and for the loop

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
_FEWEST_SATELLITES = {2: 12, 1: 7}  # by bands; with fewer, the next choice is the better one


def usual_mhz(profile: Profile) -> int | None:
    return _USUAL_MHZ.get((profile.platform, profile.march))


def epoch_s(values: dict[str, Any], kernels: str, march: str, mhz: float) -> float:
    """Between the two workloads, cost is taken to follow a power of the number of signals."""
    settings = Settings(values)
    method = "supf" if settings["method"] == "supf" else "rtk"
    small, large = _MILLIONS.get((method, kernels)) or _MILLIONS[method, "any"]
    few, many = _MEASURED_SIGNALS
    power = math.log(large / small, many / few)
    millions = small * (settings["satellites"] * settings["bands"] / few) ** power
    cycles = _CYCLES_WITHOUT_FPU[method] if march == "armv6m" else _CYCLES
    return float((millions + _OTHER_MILLIONS) * cycles / mhz)


def keeps_up(values: dict[str, Any], kernels: str, march: str, mhz: float) -> bool:
    load = epoch_s(values, kernels, march, mhz) * Settings(values)["receiver_rate_hz"]
    return bool(load <= _HIGHEST_LOAD)


def fitted(profile: Profile, kernels: str, mhz: float | None) -> dict[str, Any]:
    """The profile's defaults for these kernels, lowered until they hold its rate."""
    values = profile.on_board["settings"] | (profile.with_ulab if kernels == "ulab" else {})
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
    return f"{settings['method']} with {settings['satellites']} satellites on {bands}"


def report(profile: Profile, kernels: str, mhz: float | None, chosen: dict[str, Any]) -> list[str]:
    """What the board gets, what a better image would give, and whether `chosen` asks too much."""
    values = fitted(profile, kernels, mhz)
    lines = [f"this image runs the {kernels} kernels: the default is {describe(values)}"]
    if not mhz:
        return lines
    lines[0] += f", at an estimated {epoch_s(values, kernels, profile.march, mhz):.2f} s an epoch"
    if kernels == "portable" and describe(better := fitted(profile, "ulab", mhz)) != describe(
        values
    ):
        lines.append(
            "an image with ulab, from https://github.com/v923z/micropython-builder, "
            f"would give {describe(better)}"
        )
    if not keeps_up(wanted := values | chosen, kernels, profile.march, mhz):
        lines.append(
            f"warning: the settings ask for {describe(wanted)} at "
            f"{Settings(wanted)['receiver_rate_hz']} Hz, but an epoch may take "
            f"{epoch_s(wanted, kernels, profile.march, mhz):.2f} s: "
            "if the board drops epochs, lower receiver_rate_hz, satellites or bands"
        )
    return lines
