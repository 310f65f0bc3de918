"""The static rows of the figures, from the files as their owners published them."""

import gzip
import json
import shutil
import tomllib
import zipfile
from pathlib import Path

import hatanaka
import pytest

from support.needs import shared_file
from tinyrtk_host.experiments import downloads, published
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks

LISTED = tomllib.loads(downloads.CATALOGUE.read_text(encoding="utf-8"))["cases"]
PAGE = (Path(__file__).parents[3] / "docs" / "figures.md").read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A simulated case, published in three kinds of packing, of which four epochs count."""
    simulation = Simulation(Scenario(epochs=8, systems="GE", track=tracks.static()))
    step = next(iter(simulation))
    logs.write_logs(simulation, tmp_path, True)
    clone = tmp_path / "downloads" / "clone"
    clone.mkdir(parents=True)
    (clone / "site1620.25d").write_bytes(hatanaka.rnx2crx((tmp_path / "rover.obs").read_bytes()))
    (clone / "all.nav.gz").write_bytes(gzip.compress((tmp_path / "broadcast.nav").read_bytes()))
    with zipfile.ZipFile(clone / "base.zip", "w") as archive:
        archive.write(tmp_path / "base.obs", "rinex/base.obs")
    digests = [f'"data/{path.name}" = "{downloads.digest(path)}"' for path in clone.iterdir()]
    (tmp_path / "cases.toml").write_text(f"""
        [cases.site]
        source = "ann/logs @ 1234abcd"
        rover = "data/site1620.25d"
        base = "data/base.zip!rinex/base.obs"
        nav = ["data/all.nav.gz"]
        span = ["2025-06-11 03:20:02", "2025-06-11 03:20:05"]
        epochs = 8
        base_xyz = {list(simulation.scenario.base_m)}
        truth = {step.truth_m.tolist()}
        [cases.other]
        unrepeatable = "it has no ephemerides"
        [digests]
        {chr(10).join(digests)}""")
    monkeypatch.setattr(downloads, "CATALOGUE", tmp_path / "cases.toml")
    return clone.parent


def test_packed_files_are_found_among_namesakes_and_only_the_span_counts(folder, capsys):
    (folder / "another").mkdir()
    (folder / "another" / "base.zip").write_bytes(b"of another case")
    assert published.main([str(folder)]) == 0
    printed = capsys.readouterr()
    cells = printed.out.splitlines()[2].strip("| ").split(" | ")
    assert cells[:3] == ["site", "50.0 (0)", "0"]
    assert cells[4:5] == (["50.0 (0)"] if shutil.which("rnx2rtkp") else [])
    assert "other was not repeated: it has no ephemerides" in printed.err


@pytest.mark.parametrize("content", [None, b"of a later commit"])
def test_a_missing_or_changed_file_is_named_with_its_source(folder, capsys, content):
    path = folder / "clone" / "all.nav.gz"
    path.write_bytes(content) if content else path.unlink()
    assert published.main([str(folder)]) == 1
    error = capsys.readouterr().err
    assert "download data/all.nav.gz of ann/logs @ 1234abcd" in error
    assert ("has other content" in error) == bool(content)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["absent"], "not a folder"), ([".", "moon"], "no static case"), (["."], "download")],
)
def test_nothing_to_repeat_is_a_failure(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert published.main(words) == 1
    assert cause in capsys.readouterr().err


def test_a_real_download_gives_the_row_of_the_manual(capsys):
    assert published.main([str(shared_file("pairs/sept-static-5km"))]) == 0
    assert capsys.readouterr().out.splitlines()[2] in PAGE


def test_the_positions_are_those_that_the_scorer_has():
    scored = json.loads(shared_file("cases.json").read_text())
    assert list(LISTED) == [name for name, facts in scored.items() if "truth" in facts]
    for name, facts in LISTED.items():
        assert all(facts[key] == scored[name][key] for key in ("base_xyz", "truth", "epochs"))


@pytest.mark.parametrize("name", [name for name in LISTED if "source" in LISTED[name]])
def test_the_manual_names_the_same_source_and_files(name):
    facts = LISTED[name]
    (row,) = (
        line for line in PAGE.partition("## Sources")[2].splitlines() if f"| {name} |" in line
    )
    files = "!".join([facts["rover"], facts["base"], *facts["nav"]]).split("!")
    for word in [*facts["source"].split(" @ "), *(Path(file).name for file in files)]:
        assert word in row
