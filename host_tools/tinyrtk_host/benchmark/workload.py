"""The simulated drives that the benchmark plays."""

import struct
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from tinyrtk.options import Options
from tinyrtk_host.benchmark.probe import PIECE_BYTES
from tinyrtk_host.simulation import presets, tracks
from tinyrtk_host.simulation.rtcm import RtcmEncoder
from tinyrtk_host.simulation.simulator import Simulation, Step
from tinyrtk_host.simulation.ubx import UbxEncoder, rawx
from tinyrtk_host.simulation.vehicle import attitude

EPOCHS = 120


@dataclass(frozen=True)
class Workload:
    satellites: int
    bands: int
    signals: int = Options.signals  # the room for an epoch's signals, and for ephemerides
    ephemerides: int = Options.ephemerides
    # Who sends the ephemerides. A caster sends all at once, as a fix within seconds of a cold
    # start needs; a receiver's own navigation bits take three more decoders.
    from_rover: bool = True
    rate_hz: int = 1  # of the rover; the base always sends once a second
    with_glonass: bool = False
    moving_base: bool = False

    @property
    def options(self) -> dict[str, object]:
        names = ("satellites", "bands", "signals", "ephemerides")
        sizes = {name: getattr(self, name) for name in names}
        return sizes | {"mode": "moving-base"} if self.moving_base else sizes

    def describe(self) -> str:
        sky = f"{self.satellites} satellites{' with GLONASS' * self.with_glonass}"
        bands = "two bands" if self.bands == 2 else "one band"
        messages = "RAWX, SFRBX and MSM7" if self.from_rover else "RAWX, MSM7 and RTCM ephemerides"
        if self.moving_base:
            messages = "RAWX, SFRBX and a moving base's RAWX"
        return f"{sky} on {bands}, moving, at {self.rate_hz} Hz; {messages} in, NMEA out"

    def write(self, path: Path, epochs: int = EPOCHS) -> list[list[float]]:
        """Store it as `probe.Pass.play_epoch` reads it; returns each epoch's truth."""
        simulation = self._simulation()
        rover, base = UbxEncoder(), RtcmEncoder(simulation.scenario.base_m)
        truth_m = []
        with path.open("wb") as file:
            for step in islice(simulation, epochs):
                rover_has = step.ephemerides if self.from_rover else []
                base_has = [] if self.from_rover else step.ephemerides
                rover_bytes = rover.encode(step.time_ns, step.rover, rover_has)
                if self.moving_base and step.base:
                    base_bytes = rawx(step.base)
                else:
                    base_bytes = base.encode(step.time_ns, step.base, base_has)
                for is_base, data in ((True, base_bytes), (False, rover_bytes)):
                    for start in range(0, len(data), PIECE_BYTES):
                        piece = data[start : start + PIECE_BYTES]
                        file.write(struct.pack("<BH", is_base, len(piece)) + piece)
                file.write(bytes(3))
                truth_m.append(_truth_m(step))
        return truth_m

    def _simulation(self) -> Simulation:
        bands = "L1+L2" if self.bands == 2 else "L1"
        simulation = presets.benchmark(self.satellites, bands, 1 / self.rate_hz, self.with_glonass)
        if self.moving_base:
            rear, front = tracks.two_antennas()
            return simulation.varied(track=front, base_track=rear)
        return simulation.varied(base_every=self.rate_hz)


def _truth_m(step: Step) -> list[float]:
    """The rover's position, or the line to it from a moving base."""
    if step.base_truth_m is None:
        return list(step.truth_m)
    return list(attitude(step.base_truth_m, step.truth_m)[0])


DEFAULT_WORKLOAD = "16x2-sfrbx"
WORKLOADS = {
    DEFAULT_WORKLOAD: Workload(16, 2),
    "16x2-10hz": Workload(16, 2, rate_hz=10),
    "16x2-glonass": Workload(16, 2, with_glonass=True),
    "16x2-moving-base": Workload(16, 2, moving_base=True),
    # These have twice the room that they need, as a small board's profile would.
    "16x2": Workload(16, 2, 64, 32, from_rover=False),
    "10x1": Workload(10, 1, 20, 20, from_rover=False),
}
