from datetime import timedelta

import numpy as np
import pytest

from support import precise_products as make
from support.needs import shared_file
from tinyrtk.signals import satellite_name
from tinyrtk_host.cli import main
from tinyrtk_host.coordinates import geodetic, local_axes
from tinyrtk_host.experiments.le_ppp import ALGO_UM
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.ppp import precise_model
from tinyrtk_host.simulation import Errors, Scenario, Simulation, logs
from tinyrtk_host.simulation.constellation import true_orbits
from tinyrtk_host.simulation.orbits import Orbits

QUIET = Errors(code_m=0.03, code_multipath_m=0.03, ionosphere_scale=0)
SCENARIO = Scenario(epochs=40, interval_s=5, bands="L1", errors=QUIET)
AROUND_S = range(-4500, 5400, 900)


def ppp(*words):
    return main(["ppp", *map(str, words)])


def positions_m(path):
    return np.array([list(solution.position_um) for solution in read_solutions(path)]) / 1e6


def precise_state(orbit):
    """Precise clocks are those of E1 with E5a and of B1I with B3I, unlike the broadcast ones."""
    b1i_share = 1 / (1 - (1268.52 / 1561.098) ** 2)
    lag_s = {1: orbit.second_group_delay - orbit.group_delay, 2: b1i_share * orbit.group_delay}
    orbits = Orbits([orbit], SCENARIO.start_s)

    def state(second):
        position_m = orbits.states_m(np.array([second]))[0, 0, :3]
        clock_s = orbit.af0 + orbit.af1 * (SCENARIO.start_s + second - orbit.toe_s)
        return position_m, clock_s - lag_s.get(orbit.system, 0)

    return state


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A simulated drive under all four systems, with products made from its true orbits."""
    folder, start = tmp_path_factory.mktemp("drive"), SCENARIO.start
    files = logs.write_logs(Simulation(SCENARIO), folder, with_rinex=True)
    orbits = true_orbits("GECJ", None, SCENARIO.start_s)
    states = {satellite_name(orbit.satellite): precise_state(orbit) for orbit in orbits}
    bare = {
        name: lambda s, state=state: (state(s)[0], 0.999999999) for name, state in states.items()
    }
    clocks = {name: lambda s, state=state: state(s)[1] for name, state in states.items()}
    maps = make.ionex_text(lambda *_: 0, [-1, 1], start=start)
    texts = {
        "sp3": make.sp3_text(states, AROUND_S, start=start),
        "bare.sp3": make.sp3_text(bare, AROUND_S, start=start),
        "early.sp3": make.sp3_text(states, range(-9000, 1, 900), start=start),
        "clk": make.clock_text(clocks, range(0, 300, 30), start=start),
        "short.clk": make.clock_text(clocks, [0, 30], start=start),
        "ionex": maps.replace("PRN / BIAS / RMS", "COMMENT"),
        "old.ionex": make.ionex_text(lambda *_: 0, [0, 2], start=start - timedelta(1)),
        "old.dcb": make.dcb_text("P1-C1", {"G07": 1}),
        "old.atx": make.antex_text([("G07", 1993, 2007, {"G01": (0, 0, 0)})]),
        "atx": make.antex_text(
            [(n, 2000, None, {"G01": (0, 0, 0), "E01": (0, 0, 0)}) for n in states if n[0] in "GE"]
        ),
    }
    return files | {name: make.written(folder, text, name) for name, text in texts.items()}


def run_drive(drive, output, words):
    usual = {"--obs": "rover.ubx", "--sp3": "sp3", "--ionex": "ionex"}
    words = words.split()
    words += [word for pair in usual.items() if pair[0] not in words for word in pair]
    return ppp(*(drive.get(word, word) for word in words), "-o", output)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "--obs rover.obs --nav broadcast.nav --format xyz",
        "--sp3 bare.sp3 --clk clk",
        "--method epoch",
        "--method hatch --window 60",
        "--method phase-connected",
        "--method supf",
        "--method sopf",
        "--systems EC",
    ],
)
def test_a_drive_is_followed(drive, tmp_path, capsys, monkeypatch, words):
    monkeypatch.setattr(precise_model, "solid_tide_m", lambda *_: 0)  # the simulator has none
    assert run_drive(drive, tmp_path / "out.pos", words) == 0
    errors_m = positions_m(tmp_path / "out.pos") - positions_m(drive["truth.pos"])
    assert np.median(np.linalg.norm(errors_m, axis=1)) < 0.4
    assert (tmp_path / "out.pos").read_text().splitlines()[-1].split()[5] == "6"
    summary = capsys.readouterr().err
    assert "no --antex" in summary and "base" not in summary and "no code bias" not in summary


def test_satellites_that_a_product_lacks_are_named(drive, tmp_path, capsys):
    assert run_drive(drive, tmp_path / "out.pos", "--antex atx") == 0
    assert "no antenna offset for C" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sp3 early.sp3", "the orbits do not cover the observations"),
        ("--sp3 bare.sp3", "the clocks do not cover the observations"),
        ("--clk short.clk", "the clocks do not cover the observations"),
        ("--ionex old.ionex", "the ionosphere maps do not cover the observations"),
        ("--dcb old.dcb", "the code biases do not cover the observations"),
        ("--antex old.atx", "the antenna offsets do not cover the observations"),
        ("--obs rover.obs", "do not cover the observations: no code bias (see --dcb and --nav)"),
        ("--sp3 rover.ubx", "is not an SP3 file"),
        ("--ionex absent", "no such file"),
        ("--obs broadcast.nav", "and a log to --obs"),
    ],
)
def test_what_cannot_work_gets_one_line_and_keeps_the_output(
    drive, tmp_path, capsys, words, message
):
    output = make.written(tmp_path, "earlier")
    assert run_drive(drive, output, words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert output.read_text() == "earlier"


def test_a_day_at_algonquin_is_as_good_as_le_and_teunissens_best_station(tmp_path):
    folder, output = shared_file("ppp"), tmp_path / "algo.pos"
    patterns = {"obs": "*.18O", "sp3": "*.sp3", "ionex": "*.18i", "dcb": "*.DCB", "antex": "*.atx"}
    words = [
        word for flag, names in patterns.items() for word in (f"--{flag}", *folder.glob(names))
    ]
    assert ppp(*words, "-o", output) == 0
    errors_m = (positions_m(output) - np.divide(ALGO_UM, 1e6)) @ local_axes(
        *geodetic(ALGO_UM)[:2]
    ).T
    assert len(errors_m) >= 0.99 * 2880
    assert all(np.percentile(abs(errors_m), 95, axis=0) < [0.42, 0.41, 0.82])
