"""One receiver's measurements at one epoch, and the faults that a test can give them."""

from dataclasses import dataclass, field

import numpy as np

from tinyrtk.signals import FREQUENCY_KHZ, G1, G2, LIGHT_M_S, satellite_name
from tinyrtk_host.simulation.glonass import channel_of


def wavelength_m(satellite: int, band: int) -> float:
    spacing_khz = {G1: 562.5, G2: 437.5}.get(band)
    shift_khz = spacing_khz * channel_of(satellite) if spacing_khz else 0
    return LIGHT_M_S / (1000 * (FREQUENCY_KHZ[band] + shift_khz))


@dataclass(slots=True)
class Signal:
    """Changing an attribute changes this epoch only. Phase has the sign of the code."""

    satellite: int
    band: int
    mode: str  # the RINEX 3 attribute letter
    code_m: float
    phase_m: float
    rate_m_s: float
    strength_dbhz: float
    lock_s: float
    elevation_deg: float
    channel: int  # the receiver's own index of this satellite and band
    has_code: bool = True
    has_phase: bool = True
    half_cycle: bool = False  # reported as possibly off by half a cycle
    half_subtracted: bool = False  # u-blox's flag

    @property
    def name(self) -> str:
        return satellite_name(self.satellite)

    @property
    def wavelength_m(self) -> float:
        return wavelength_m(self.satellite, self.band)

    @property
    def lost_lock(self) -> bool:
        return self.lock_s == 0


class Tracking:
    """What a receiver carries from epoch to epoch."""

    def __init__(self, channels: int) -> None:
        self.phase_offset_m = np.zeros(channels)
        self.locked_at_s = np.zeros(channels)
        self.clock_steps: list[tuple[float, bool, bool]] = []


@dataclass(slots=True)
class Observation:
    """`slip` and `step_clock` last; everything else concerns this epoch only."""

    time_ns: int  # the receiver's tag, in GPS time since 1980-01-06
    signals: list[Signal]
    elapsed_s: float
    tracking: Tracking = field(repr=False, compare=False)

    def names(self) -> list[str]:
        """The satellites, highest first."""
        ordered = sorted(self.signals, key=lambda signal: -signal.elevation_deg)
        return list(dict.fromkeys(signal.name for signal in ordered))

    def select(self, name: str | None = None, band: int | None = None) -> list[Signal]:
        """The signals of a satellite ("G05"), a system ("G") or all; never an empty list."""
        chosen = [
            signal
            for signal in self.signals
            if band in (None, signal.band) and signal.name.startswith(name or "")
        ]
        if not chosen:
            raise LookupError(f"no signal of {name or 'any satellite'} on band {band}")
        return chosen

    def drop(self, *names: str) -> None:
        """Leave out some satellites or systems, or everything. The receiver keeps its lock."""
        self.signals = [s for s in self.signals if names and not s.name.startswith(names)]

    def slip(
        self, name: str | None, cycles: float, band: int | None = None, flagged: bool = False
    ) -> None:
        """Move phase from now on. A flagged slip also restarts the lock time."""
        for signal in self.select(name, band):
            signal.phase_m += cycles * signal.wavelength_m
            self.tracking.phase_offset_m[signal.channel] += cycles * signal.wavelength_m
            if flagged:
                signal.lock_s = 0
                self.tracking.locked_at_s[signal.channel] = self.elapsed_s

    def step_clock(self, seconds: float, move_tag: bool = False, phase: bool = True) -> None:
        """Advance the receiver's clock from now on.

        With `move_tag` it samples at the same instants and its tags leave the grid (x.999 s).
        With `phase` false only code shows the step, as in some receivers.
        """
        self.tracking.clock_steps.append((seconds, move_tag, phase))
        self.apply_clock_step(seconds, move_tag, phase)

    def apply_clock_step(self, seconds: float, move_tag: bool, phase: bool) -> None:
        if move_tag:
            self.time_ns += round(seconds * 1e9)
        for signal in self.signals:
            earlier_m = 0 if move_tag else signal.rate_m_s * seconds
            signal.code_m += LIGHT_M_S * seconds - earlier_m
            signal.phase_m += LIGHT_M_S * seconds * phase - earlier_m
