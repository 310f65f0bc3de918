"""Simulated GLONASS in every format, as convbin and the project's own readers see it."""

import numpy as np
import pytest

from support import convbin, rinex_samples
from support.streams import decode
from tinyrtk import records
from tinyrtk.ephemeris import GROUP_DELAY, Ephemeris
from tinyrtk.estimation.residuals import NEW_ARC, PHASE
from tinyrtk.signals import satellite_name
from tinyrtk_host.replay.logs import Logs, replay_options
from tinyrtk_host.simulation import logs
from tinyrtk_host.simulation.direct import to_ephemeris
from tinyrtk_host.simulation.presets import PRESETS

SIMULATION = PRESETS["unlike-receivers"]().varied(epochs=3, bands="L1+L2")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return logs.write_logs(SIMULATION, tmp_path_factory.mktemp("glonass"), with_rinex=True)


def sent():
    orbits = next(iter(SIMULATION)).ephemerides
    return {satellite_name(each.satellite): each for each in orbits if each.system == 4}


@pytest.mark.parametrize("name, role", [("rover.ubx", "rover"), ("base.rtcm3", "base")])
def test_convbin_reads_what_was_simulated(files, tmp_path, name, role):
    *_, step = SIMULATION
    log = tmp_path / name
    # convbin dates a string by the epoch before it.
    log.write_bytes(files[name].read_bytes() * 2)
    epochs, ephemerides = convbin.convert(log, tmp_path, step.time_ns // 10**9)
    values = epochs[step.time_ns // 10**6]
    for signal in getattr(step, role).select("R"):
        cycles = values[signal.name, f"L{signal.band - 5}C"]
        assert cycles == pytest.approx(signal.phase_m / signal.wavelength_m, abs=0.002)
    read = {name: (toc_s, numbers[3]) for name, toc_s, numbers in ephemerides if name[0] == "R"}
    assert read.keys() == sent().keys()
    for name, each in sent().items():
        assert read[name][0] == each.toe_s - 18
        assert read[name][1] == pytest.approx(each.message_fields()["x"] / 2048, abs=1e-6)


def test_every_format_gives_the_same_ephemerides(files):
    expected = {name: tuple(to_ephemeris(each).values) for name, each in sent().items()}
    for name in ("rover.ubx", "base.rtcm3"):
        seen = decode(files[name].read_bytes()).ephemerides
        assert {each.name: each.values for each in seen if each.name[0] == "R"} == expected
    for payload in rinex_samples.packed(files["broadcast.nav"])[0]:
        read = records.unpack_ephemeris(payload, Ephemeris())
        if values := expected.pop(satellite_name(read.satellite), None):
            assert tuple(read.values[:GROUP_DELAY]) == values[:GROUP_DELAY]
    assert not expected


def test_rinex_phases_get_their_channels_from_the_ephemerides(files):
    """Even a header that lists none will do."""
    for name in ("rover.obs", "base.obs"):
        lines = files[name].read_text().splitlines(keepends=True)
        files[name].write_text("".join(line for line in lines if "SLOT / FRQ" not in line))
    phases_um, anchors_um = [], []
    for rover, base, nav in [
        ("rover.ubx", "base.rtcm3", []),
        ("rover.obs", "base.obs", ["broadcast.nav"]),
    ]:
        player = records.Player(lambda solution: None)
        played = Logs(files[rover], files[base], [files[name] for name in nav])
        for kind, payload in played.records(replay_options(systems="R")):
            player.play(kind, payload)
        residuals = player.rover.engine.residuals
        assert sum(flags & (PHASE | NEW_ARC) == PHASE for flags in residuals.flags) >= 12
        # Each run has an anchor of its own, so both are taken to the first's.
        anchors_um.append(np.array(residuals.anchor_um))
        gradients = np.reshape(residuals.gradient_ppm, (-1, 3)).repeat(2, axis=0) / 1e6
        moved_um = residuals.phase_um + gradients @ (anchors_um[-1] - anchors_um[0])
        phases_um.append(moved_um[:12] - moved_um[0])
    assert phases_um[0] == pytest.approx(phases_um[1], abs=2000)
