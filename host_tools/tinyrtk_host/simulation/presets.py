"""Named simulations: the everyday ones, the benchmark's workload and the papers' scenarios."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from tinyrtk_host.simulation import tracks
from tinyrtk_host.simulation.constellation import EVEN_GPS
from tinyrtk_host.simulation.scenario import IDEAL, Errors, Scenario
from tinyrtk_host.simulation.simulator import Simulation, Step

BENCHMARK_RISE_EPOCH = 40
BENCHMARK_SLIP_EPOCH = 80
LEE_OUTAGES_S = (2261, 3517)


def _first_sky(scenario: Scenario) -> list[str]:
    """The satellites in view at the start, highest first."""
    rover = next(iter(Simulation(replace(scenario, epochs=1)))).rover
    return rover.names() if rover else []


def _hide(step: Step, *names: str) -> None:
    for observation in (step.rover, step.base):
        if observation and names:
            observation.drop(*names)


def drive() -> Simulation:
    return Simulation()


def static() -> Simulation:
    return Simulation(Scenario(track=tracks.static()))


def heading(length_m: float = 1.0) -> Simulation:
    """A turning vehicle with the base's antenna at the rear and the rover's this far ahead."""
    rear, front = tracks.two_antennas(length_m)
    return Simulation(Scenario(track=front, base_track=rear))


def unlike_receivers() -> Simulation:
    """GPS and GLONASS on one band, from receivers whose channels bias code and phase."""
    errors = Errors(channel_phase_m=0.015, channel_code_m=1.0)
    return Simulation(Scenario(systems="GR", bands="L1", errors=errors))


def benchmark(
    satellites: int = 16, bands: str = "L1+L2", interval_s: float = 1.0, with_glonass: bool = False
) -> Simulation:
    """120 epochs of the drive with exactly this many satellites, all well above the mask.

    One rises, in the place of one that sets, and later the highest slips a cycle with no flag.
    Up to ten satellites are GPS and Galileo; more are also BeiDou and QZSS.
    """
    systems = ("GECJ" if satellites > 10 else "GE") + "R" * with_glonass
    scenario = Scenario(epochs=120, interval_s=interval_s, bands=bands, systems=systems)
    sky = _first_sky(replace(scenario, horizon_deg=17))
    if len(sky) <= satellites:
        raise ValueError(f"the benchmark's sky has room for {len(sky) - 1} satellites")
    chosen = [sky[n * (len(sky) - 1) // satellites] for n in range(satellites + 1)]
    highest, setting, rising = chosen[0], chosen[-2], chosen[-1]

    def edit(step: Step) -> None:
        _hide(step, rising if step.index < BENCHMARK_RISE_EPOCH else setting)
        for epoch in (step.rover, step.base):
            if step.index == BENCHMARK_RISE_EPOCH and epoch and rising in epoch.names():
                epoch.slip(rising, 0, flagged=True)
        if step.index == BENCHMARK_SLIP_EPOCH and step.rover and highest in step.rover.names():
            step.rover.slip(highest, 1, band=step.rover.select(highest)[0].band)

    return Simulation(replace(scenario, satellites=tuple(chosen)), edit)


def won(moving: bool = True) -> Simulation:
    """Won, Ko and Lee: GPS L1 with metre-level code, 100 m north and east and 20 m above the base.

    The highest satellite is hidden from 200 s to 300 s and the fourth from 400 s to 500 s. The
    paper states no noise, so code noise is sized to give the paper's least-squares error.
    """
    code_m = 0.54 if moving else 0.46
    offset_m = (100.0, 100.0, 20.0)
    scenario = Scenario(
        epochs=1000,
        base_m=(-3060929.0, 4055654.0, 3842493.0),
        track=tracks.slanted_rectangle(offset_m) if moving else tracks.static(offset_m),
        systems="G",
        bands="L1",
        errors=Errors(code_m=code_m, code_multipath_m=code_m / 2),
    )

    sky = _first_sky(scenario)

    def edit(step: Step) -> None:
        for name, start_s in ((sky[0], 200), (sky[3], 400)):
            rover = step.rover
            if rover and 0 <= rover.elapsed_s - start_s < 100 and name in rover.names():
                rover.slip(name, 3, flagged=True)
                rover.drop(name)

    return Simulation(scenario, edit)


def lee() -> Simulation:
    """Lee, Rizos and Jee: GPS L1 with white noise of 1.5 m and 0.015 m between the receivers.

    Seven satellites stay up for the hour, until one is lost at each of the paper's two times.
    """
    noise = replace(IDEAL, code_m=1.5 / 2**0.5, phase_m=0.015 / 2**0.5, by_elevation=False)
    scenario = Scenario(
        epochs=3600,
        start=datetime(2025, 6, 11, 12, 40),
        track=tracks.straights_and_turns(),
        systems="G",
        bands="L1",
        errors=noise,
    )
    first, last = Simulation(replace(scenario, epochs=2, interval_s=3600, horizon_deg=15))
    assert first.rover and last.rover
    staying = [name for name in first.rover.names() if name in last.rover.names()][:7]

    def edit(step: Step) -> None:
        elapsed_s = step.rover.elapsed_s if step.rover else 0
        lost = zip(staying[1::2], LEE_OUTAGES_S, strict=False)
        _hide(step, *(name for name, outage_s in lost if elapsed_s >= outage_s))

    return Simulation(replace(scenario, satellites=tuple(staying)), edit)


def hsieh(baseline_km: float = 29.0) -> Simulation:
    """Hsieh and Wu: dual-frequency GPS over a medium baseline in northern Taiwan."""
    reach_m = 1000 * baseline_km
    offset_m = (0.6 * reach_m, 0.8 * reach_m, -(reach_m**2) / (2 * 6.371e6))
    scenario = Scenario(
        epochs=60,
        base_m=(-3028999.0, 4931400.0, 2672400.0),
        track=tracks.static(offset_m),
        almanac=EVEN_GPS,
        systems="G",
        horizon_deg=15,
    )
    return Simulation(scenario)


PRESETS: dict[str, Callable[[], Simulation]] = {
    "drive": drive,
    "static": static,
    "heading": heading,
    "benchmark": benchmark,
    "won-static": lambda: won(moving=False),
    "won-moving": won,
    "lee": lee,
    "hsieh-29km": hsieh,
    "hsieh-55km": lambda: hsieh(55),
    "unlike-receivers": unlike_receivers,
}
