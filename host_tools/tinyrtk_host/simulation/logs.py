"""A simulation as receivers' byte streams and as files."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation import rinex
from tinyrtk_host.simulation.earth import gps_date, to_geodetic
from tinyrtk_host.simulation.rtcm import RtcmEncoder
from tinyrtk_host.simulation.scenario import Scenario
from tinyrtk_host.simulation.simulator import Simulation, Step
from tinyrtk_host.simulation.ubx import UbxEncoder
from tinyrtk_host.simulation.vehicle import attitude

NAMES = ("rover.ubx", "base.rtcm3", "truth.pos")
MOVING_BASE_NAMES = ("rover.ubx", "base.ubx", "truth.pos", "truth-heading.csv")
RINEX_NAMES = ("rover.obs", "base.obs", "broadcast.nav")

_SIGNATURE = "% program   : tinyrtk simulate\n"
_TRUTH_HEADER = _SIGNATURE + (
    "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,ns=# of satellites)\n"
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)"
    "   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
)
_HEADING_HEADER = "gps_time,baseline_east_m,baseline_north_m,baseline_up_m,heading_deg,pitch_deg\n"


def names(scenario: Scenario) -> tuple[str, ...]:
    return MOVING_BASE_NAMES if scenario.base_track else NAMES


def byte_streams(simulation: Simulation) -> Iterator[tuple[Step, bytes, bytes]]:
    """Each step with the rover's UBX and the base's RTCM 3 since the step before.

    A base that moves is a second receiver like the rover's, and sends UBX too.
    """
    scenario = simulation.scenario
    rover = UbxEncoder()
    base = UbxEncoder() if scenario.base_track else RtcmEncoder(scenario.base_m)
    for step in simulation:
        yield (
            step,
            rover.encode(step.time_ns, step.rover, step.ephemerides),
            base.encode(step.time_ns, step.base, step.ephemerides),
        )


def _truth_line(step: Step) -> str:
    latitude_deg, longitude_deg, height_m = to_geodetic(step.truth_m)
    satellites = len({signal.satellite for signal in step.rover.signals}) if step.rover else 0
    time = f"{gps_date(step.time_ns):%Y/%m/%d %H:%M:%S.%f}"[:-3]
    return (
        f"{time} {latitude_deg:14.9f} {longitude_deg:14.9f} {height_m:10.4f}   1 {satellites:3}"
        f"{f' {0:8.4f}' * 6}   0.00    0.0\n"
    )


def _heading_line(time_ns: int, base_m: Floats, rover_m: Floats) -> str:
    baseline_m, heading_deg, pitch_deg = attitude(base_m, rover_m)
    values = ",".join(f"{value:.4f}" for value in (*baseline_m, heading_deg, pitch_deg))
    return f"{gps_date(time_ns).isoformat(timespec='milliseconds')},{values}\n"


def _file_pieces(simulation: Simulation, with_rinex: bool = False) -> Iterator[dict[str, bytes]]:
    """For each step, what to append to each file."""
    scenario = simulation.scenario
    for step, rover_bytes, base_bytes in byte_streams(simulation):
        texts = {"truth.pos": _truth_line(step)}
        headers = {"truth.pos": _TRUTH_HEADER, "truth-heading.csv": _HEADING_HEADER}
        if step.base_truth_m is not None:
            line = _heading_line(step.time_ns, step.base_truth_m, step.truth_m)
            texts["truth-heading.csv"] = line
        if with_rinex:
            for name, epoch in (("rover.obs", step.rover), ("base.obs", step.base)):
                texts[name] = rinex.observation_record(scenario, epoch) if epoch else ""
            records = (rinex.navigation_record(each, step.time_ns) for each in step.ephemerides)
            texts["broadcast.nav"] = "".join(records)
        if step.index == 0:
            headers["rover.obs"] = rinex.observation_header(scenario, "ROVER", list(step.truth_m))
            headers["base.obs"] = rinex.observation_header(scenario, "BASE", scenario.base_m)
            headers["broadcast.nav"] = rinex.navigation_header(scenario)
            texts = {name: headers[name] + text for name, text in texts.items()}
        encoded = {name: text.encode() for name, text in texts.items()}
        yield {"rover.ubx": rover_bytes, names(scenario)[1]: base_bytes, **encoded}


def holds_simulation(folder: Path) -> bool:
    truth = folder / "truth.pos"
    if not truth.is_file():
        return False
    with truth.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE.encode()


def earlier_names(folder: Path) -> tuple[str, ...]:
    """The files that a simulation has left in this folder."""
    if not holds_simulation(folder):
        return ()
    own = MOVING_BASE_NAMES if (folder / MOVING_BASE_NAMES[-1]).exists() else NAMES
    return tuple(name for name in own + RINEX_NAMES if (folder / name).exists())


def write_logs(simulation: Simulation, folder: Path, with_rinex: bool = False) -> dict[str, Path]:
    """Write the files of `names`, and perhaps those of RINEX_NAMES."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        files = {}
        for pieces in _file_pieces(simulation, with_rinex):
            for name, piece in pieces.items():
                if name not in files:
                    files[name] = stack.enter_context(open(folder / name, "wb"))
                files[name].write(piece)
    return {name: folder / name for name in files}
