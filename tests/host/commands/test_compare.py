from datetime import datetime

import pytest

from tinyrtk_host.cli import main
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks

EPOCHS = 25


def write(folder, **changes):
    simulation = Simulation(Scenario(epochs=EPOCHS, systems="GE", bands="L1", **changes))
    return logs.write_logs(simulation, folder), next(iter(simulation)).truth_m


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return write(tmp_path_factory.mktemp("drive"))[0]


@pytest.fixture
def compare(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(files, *words, base=True):
        flags = ["--rover", files["rover.ubx"], *(["--base", files["base.rtcm3"]] * base)]
        status = main(["compare", *map(str, [*flags, *words])])
        out, err = capsys.readouterr()
        header, *lines = [line.split() for line in out.split("\n\n")[0].splitlines()] or [[]]
        return status, {line[0]: dict(zip(header, line, strict=True)) for line in lines}, out + err

    return run


def test_every_kinematic_method_follows_a_true_track(compare, drive, tmp_path):
    status, rows, _ = compare(drive, "--truth", drive["truth.pos"])
    assert status == 0
    assert " ".join(rows) == "rtk phase-adjusted supf sopf phase-connected hatch epoch"
    for row in rows.values():
        assert (row["solved"], row["compared"]) == ("100.0%", str(EPOCHS))
        assert 0 < float(row["RMS"]) < 2
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_a_wrong_point_shows_in_the_right_axis(compare, tmp_path):
    files, truth_m = write(tmp_path, track=tracks.static())
    too_high = truth_m * (1 + 50 / 6.371e6)
    status, rows, _ = compare(files, "--truth-xyz", *too_high, "--method", "batch", "-o", "a.svg")
    assert status == 0
    assert float(rows["batch"]["up"]) == pytest.approx(50, abs=2)
    assert max(float(rows["batch"][axis]) for axis in ("east", "north")) < 2
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()


def test_with_no_truth_and_no_base_the_first_method_is_the_reference(compare, drive):
    status, rows, text = compare(drive, "--method", "epoch,hatch", "--window", "1", base=False)
    assert status == 0
    assert f"against the {EPOCHS} epochs of epoch" in text
    assert rows["epoch"]["RMS"] == "-"
    assert rows["hatch"]["RMS"] == "0.000"  # a window of one epoch smooths nothing


@pytest.mark.parametrize(
    ("words", "base", "message"),
    [
        (["--method", "rtk", "supf"], False, "needs a base"),
        (["--method", "supf"], True, "nothing to be compared with"),
        (["--method", "supf,epoch", "--window", "5"], True, "--method hatch"),
        (["--mode", "moving-base"], True, "replay --mode moving-base"),
        (["-o", "plot.pdf"], True, ".png or .svg"),
        (["--truth-xyz", "36", "128", "120"], True, "--truth-llh"),
        (["--truth", "absent.pos"], True, "absent.pos"),
    ],
)
def test_a_bad_request_gets_one_line(compare, drive, words, base, message):
    status, _, text = compare(drive, *words, base=base)
    assert (status, len(text.splitlines())) == (1, 1)
    assert message in text


def test_a_truth_of_another_day_is_refused_and_the_old_plot_kept(compare, drive, tmp_path):
    other, _ = write(tmp_path, start=datetime(2025, 6, 12))
    (tmp_path / "compare.png").write_text("old")
    status, _, text = compare(drive, "--truth", other["truth.pos"], "--method", "epoch")
    assert status == 1
    assert "no solution has the time" in text
    assert (tmp_path / "compare.png").read_text() == "old"
