"""The simulated drives that the benchmark plays."""

import struct
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from tinyrtk.options import Options
from tinyrtk_host.benchmark.probe import PIECE_BYTES
from tinyrtk_host.simulation import presets
from tinyrtk_host.simulation.rtcm import RtcmEncoder
from tinyrtk_host.simulation.ubx import UbxEncoder

EPOCHS = 120


@dataclass(frozen=True)
class Workload:
    satellites: int
    bands: int
    signals: int  # the room for an epoch's signals, and for ephemerides
    ephemerides: int
    # Who sends the ephemerides. A caster sends all at once, as a fix within seconds of a cold
    # start needs; a receiver's own navigation bits take three more decoders.
    from_rover: bool = False

    @property
    def options(self) -> dict[str, object]:
        return {
            name: getattr(self, name) for name in ("satellites", "bands", "signals", "ephemerides")
        }

    def describe(self) -> str:
        bands = "two bands" if self.bands == 2 else "one band"
        messages = "RAWX, SFRBX and MSM7" if self.from_rover else "RAWX, MSM7 and RTCM ephemerides"
        return f"{self.satellites} satellites on {bands}, moving; {messages} in, NMEA out"

    def write(self, path: Path, epochs: int = EPOCHS) -> list[list[float]]:
        """Store it as `probe.Pass.play_epoch` reads it; returns each epoch's true position."""
        simulation = presets.benchmark(self.satellites, "L1+L2" if self.bands == 2 else "L1")
        rover, base = UbxEncoder(), RtcmEncoder(simulation.scenario.base_m)
        truth_m = []
        with path.open("wb") as file:
            for step in islice(simulation, epochs):
                rover_has = step.ephemerides if self.from_rover else []
                base_has = [] if self.from_rover else step.ephemerides
                rover_bytes = rover.encode(step.time_ns, step.rover, rover_has)
                base_bytes = base.encode(step.time_ns, step.base, base_has)
                for is_base, data in ((True, base_bytes), (False, rover_bytes)):
                    for start in range(0, len(data), PIECE_BYTES):
                        piece = data[start : start + PIECE_BYTES]
                        file.write(struct.pack("<BH", is_base, len(piece)) + piece)
                file.write(bytes(3))
                truth_m.append(list(step.truth_m))
        return truth_m


# The first two have twice the room that they need, as a small board's profile would.
WORKLOADS = {
    "16x2": Workload(16, 2, 64, 32),
    "10x1": Workload(10, 1, 20, 20),
    "16x2-sfrbx": Workload(16, 2, Options.signals, Options.ephemerides, from_rover=True),
}
