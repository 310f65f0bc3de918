import pytest

from tinyrtk_host.cli import main
from tinyrtk_host.simulation import logs
from tinyrtk_host.simulation.presets import PRESETS


def simulate(folder, *words):
    return main(["simulate", "-o", str(folder), "--duration", "3", *words])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("scenario", PRESETS)
def test_every_scenario_gives_the_same_files_twice(tmp_path, scenario):
    for name in "ab":
        assert simulate(tmp_path / name, "--scenario", scenario, "--rinex") == 0
    names = logs.names(PRESETS[scenario]().scenario)
    assert set(contents(tmp_path / "a")) == {*names, *logs.RINEX_NAMES}
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_rates_start_and_signals_follow_the_flags(tmp_path):
    flags = (
        "--interval 0.1 --base-interval 1 --start 2025-06-14T23:59:59 --systems ge --bands l1+l5"
    )
    assert simulate(tmp_path, "--rinex", *flags.split()) == 0
    rover, base = ((tmp_path / name).read_text() for name in ("rover.obs", "base.obs"))
    assert (rover.count("\n> "), base.count("\n> ")) == (30, 3)
    assert "> 2025 06 15 00 00  1.9000000" in rover
    assert "L5Q" in rover and "\nE" in rover and "\nC" not in rover


def test_a_second_run_renews_every_file_of_the_first(tmp_path):
    simulate(tmp_path, "--rinex")
    before = contents(tmp_path)
    assert simulate(tmp_path, "--seed", "2") == 0
    assert contents(tmp_path)["rover.obs"] != before["rover.obs"]


def test_a_moving_base_replaces_the_files_of_a_fixed_one_and_no_others(tmp_path):
    simulate(tmp_path)
    assert simulate(tmp_path, "--scenario", "heading") == 0
    assert set(contents(tmp_path)) == set(logs.MOVING_BASE_NAMES)
    first = (tmp_path / "truth-heading.csv").read_text().splitlines()[1].split(",")
    assert sum(float(part) ** 2 for part in first[1:4]) == pytest.approx(1, abs=1e-3)
    assert float(first[4]) == pytest.approx(90 - 22.918, abs=0.01)
    assert simulate(tmp_path) == 0
    assert set(contents(tmp_path)) == set(logs.NAMES)
    (tmp_path / "base.ubx").write_bytes(b"a day in the field")
    assert simulate(tmp_path, "--scenario", "heading") == 1
    assert contents(tmp_path)["base.ubx"] == b"a day in the field"


def test_a_recording_is_never_replaced(tmp_path, capsys):
    (tmp_path / "rover.ubx").write_bytes(b"a day in the field")
    assert simulate(tmp_path) == 1
    assert contents(tmp_path) == {"rover.ubx": b"a day in the field"}
    assert "choose another -o folder" in capsys.readouterr().err


def test_an_interrupted_run_leaves_the_earlier_files(tmp_path, monkeypatch):
    simulate(tmp_path)
    before = contents(tmp_path)
    streams = logs.byte_streams

    def interrupted(simulation):
        yield next(streams(simulation))
        raise KeyboardInterrupt

    monkeypatch.setattr(logs, "byte_streams", interrupted)
    assert simulate(tmp_path, "--seed", "2") == 130
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--systems S", "letters from GECJ"),
        ("--seed -1", "seed"),
        ("--start 1999-01-01", "years"),
        ("--base-interval 2.5", "multiple"),
        ("--scenario lee --systems E", "none of the scenario's satellites"),
    ],
)
def test_a_bad_flag_gets_one_line(tmp_path, capsys, flags, cause):
    assert simulate(tmp_path / "logs", *flags.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "logs").exists()
