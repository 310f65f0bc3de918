"""The estimator's reference is given the firmware's geometry, so only this check can see it."""

import pytest

from tinyrtk.geometry import glonass_orbit, range_interpolator, troposphere
from tinyrtk_host.cli import main
from tinyrtk_host.simulation import Scenario, Simulation, logs


@pytest.fixture(scope="module")
def parity(tmp_path_factory):
    simulation = Simulation(Scenario(epochs=2, systems="GECR"))
    files = logs.write_logs(simulation, tmp_path_factory.mktemp("logs"), True)
    words = ["--rover", files["rover.obs"], "--base", files["base.obs"]]
    words += [
        "--nav",
        files["broadcast.nav"],
        "--systems",
        "GECR",
        "--satellites",
        30,
        "--bands",
        1,
    ]
    return ["parity", *map(str, words)]


@pytest.fixture(autouse=True)
def without_micropython(monkeypatch):
    """It would differ from the patched firmware, which a fault in the source would not."""
    monkeypatch.setattr("tinyrtk_host.commands.parity._start_runtimes", lambda *_: [])


def test_the_ranges_of_every_system_agree(parity, capsys):
    assert main(parity) == 0
    out = capsys.readouterr().out
    assert "ranges in float64: within 0." in out and "of the systems GECR" in out


@pytest.mark.parametrize(
    ("module", "name", "factor", "system"),
    [
        (range_interpolator, "_SAGNAC", -1, ""),  # the Earth turns the other way
        (glonass_orbit, "_FLATTENING", 0, "R"),
        (troposphere, "_LOWEST_SINE_PPM", 30, ""),
    ],
)
def test_a_fault_in_the_geometry_is_a_difference(
    parity, capsys, monkeypatch, module, name, factor, system
):
    monkeypatch.setattr(module, name, getattr(module, name) * factor)
    assert main(parity) == 1
    out = capsys.readouterr().out
    assert f"modelled range of {system}" in out and "no differing bit" not in out
