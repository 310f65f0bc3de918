"""What to simulate: the place, the time, the signals and the size of every error."""

from dataclasses import dataclass, field
from datetime import datetime

from tinyrtk.signals import B1I, E5B, G1, G2, L1, L2, L5, SYSTEM_LETTERS, satellite_name
from tinyrtk_host.simulation import tracks
from tinyrtk_host.simulation.constellation import NOMINAL, Almanac
from tinyrtk_host.simulation.earth import gps_seconds, to_ecef

# The band and RINEX tracking mode of each signal, for GPS, Galileo, BeiDou, QZSS and GLONASS.
_FIRST = ((L1, "C"), (L1, "C"), (B1I, "I"), (L1, "C"), (G1, "C"))
SIGNAL_PLANS = {
    "L1": (_FIRST,),
    "L1+L2": (_FIRST, ((L2, "L"), (E5B, "Q"), (E5B, "I"), (L2, "L"), (G2, "C"))),
    "L1+L5": (_FIRST, ((L5, "Q"), (L5, "Q"), (L5, "P"), (L5, "Q"), (G2, "C"))),
}
LEAP_SECONDS = 18
_YEARS = range(2017, 2078)  # from the last leap second until Galileo's week number overflows


@dataclass(frozen=True)
class Errors:
    """Standard deviations. Noise and multipath are those of one receiver at the zenith."""

    code_m: float = 0.2
    phase_m: float = 0.001
    code_multipath_m: float = 0.25
    phase_multipath_m: float = 0.0015
    multipath_time_s: float = 30.0  # of a first-order Gauss-Markov process
    by_elevation: bool = True  # the four above grow by sqrt((1 + 1 / sin^2 elevation) / 2)
    ionosphere_mm_km: float = 1.0  # rover minus base, vertical, at L1, for each satellite
    troposphere_mm_km: float = 0.2  # rover minus base, at the zenith
    ionosphere_scale: float = 1.2  # the true delay over the broadcast model's
    wet_delay_m: float = 0.03  # at the zenith, beyond the standard atmosphere, at both receivers
    satellite_clock_m: float = 0.4  # error of each ephemeris
    receiver_bias_m: float = 0.5  # on the code of each system and band
    # Of each receiver on each GLONASS band. Receivers of one make have the same, which is as none.
    channel_phase_m: float = 0.0  # for each step of the channel; a tenth of it is irregular
    channel_code_m: float = 0.0  # on each channel


IDEAL = Errors(
    code_m=0,
    phase_m=0,
    code_multipath_m=0,
    phase_multipath_m=0,
    ionosphere_mm_km=0,
    troposphere_mm_km=0,
    ionosphere_scale=1,
    wet_delay_m=0,
    satellite_clock_m=0,
    receiver_bias_m=0,
)

_x, _y, _z = (round(float(part), 4) for part in to_ecef(36.0, 128.0, 120.0))


@dataclass(frozen=True)
class Scenario:
    """The seed chooses the errors; the sky depends only on the time and the place."""

    seed: int = 1
    epochs: int = 300
    interval_s: float = 1.0
    base_every: int = 1  # rover epochs for each base epoch
    start: datetime = datetime(2025, 6, 11, 3, 20)  # GPS time
    base_m: tuple[float, float, float] = (_x, _y, _z)
    track: tracks.Track = field(default_factory=tracks.drive)
    almanac: Almanac = field(default=NOMINAL, repr=False)
    systems: str = "GECJ"
    satellites: tuple[str, ...] | None = None  # only these exist
    bands: str = "L1+L2"
    horizon_deg: float = 10.0  # the receivers track nothing lower
    errors: Errors = Errors()
    base_track: tracks.Track | None = None  # of a base that moves; both start from `base_m`

    def __post_init__(self) -> None:
        if self.bands not in SIGNAL_PLANS:
            raise ValueError(f"bands must be one of {', '.join(SIGNAL_PLANS)}")
        if not self.systems or set(self.systems) - set(SYSTEM_LETTERS):
            raise ValueError(f"systems must be letters from {SYSTEM_LETTERS}")
        names = [satellite_name(each.satellite) for each in self.almanac]
        if unknown := set(self.satellites or ()) - set(names):
            raise ValueError(f"no simulated satellite is called {min(unknown)}")
        if min(self.epochs, self.base_every, self.interval_ms) < 1:
            raise ValueError("epochs, base_every and the interval must be positive")
        if self.seed < 0:
            raise ValueError("the seed must not be negative")
        if self.start.year not in _YEARS:
            raise ValueError(f"the start must lie in the years {_YEARS[0]} to {_YEARS[-1]}")
        if not any(name[0] in self.systems for name in self.satellites or names):
            raise ValueError("none of the scenario's satellites belongs to these systems")

    @property
    def start_s(self) -> int:
        return gps_seconds(self.start)

    @property
    def interval_ms(self) -> int:
        return round(self.interval_s * 1000)

    @property
    def base_um(self) -> tuple[int, int, int]:
        x, y, z = (round(part * 1e6) for part in self.base_m)
        return x, y, z
