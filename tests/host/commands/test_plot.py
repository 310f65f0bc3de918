from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from tinyrtk_host.cli import main

ROW = "2025/06/11 03:20:00.000 36.0 128.0 120.0 1 9 0.01 0.01 0.02 0 0 0 1.0 5.0\n"
FIXED_GREEN = (0x00 / 255, 0x9E / 255, 0x73 / 255)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    assert main(["simulate", "-o", str(folder), "--duration", "8"]) == 0
    return folder


@pytest.mark.parametrize("layout", ["llh", "xyz", "csv", "nmea"])
def test_what_replay_writes_is_drawn_beside_it(logs, tmp_path, layout):
    sources = ["--rover", str(logs / "rover.ubx"), "--base", str(logs / "base.rtcm3")]
    assert main(["replay", *sources, "--format", layout, "-o", str(tmp_path / "run.txt")]) == 0
    assert main(["plot", str(tmp_path / "run.txt")]) == 0
    track = imread(tmp_path / "run.png")[:600, :500, :3]
    assert (abs(track - FIXED_GREEN).max(axis=2) < 0.01).sum() > 50


@pytest.mark.parametrize(
    "words",
    ["-o run.pos", "-o run.csv --runtime micropython", "-o run.pos --direction backward"],
)
def test_a_ratio_that_the_search_only_bounded_is_drawn_as_such(tmp_path, monkeypatch, words):
    """With 16 satellites on two bands no second candidate is near, and with GPS L1 one is."""
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-o", ".", "--duration", "2"]) == 0
    replay = ["replay", "--rover", "rover.ubx", "--base", "base.rtcm3", *words.split()]
    for sky, is_bound in (("--satellites 16", True), ("--systems G --bands 1", False)):
        assert main(replay + sky.split()) == 0
        assert main(["plot", words.split()[1], "-o", "run.svg"]) == 0
        drawing = (tmp_path / "run.svg").read_text()
        assert ("at least" in drawing) == is_bound and "no ratio" not in drawing


def test_a_single_epoch_with_an_awkward_name_gives_well_formed_svg(tmp_path):
    source = tmp_path / "a$b^<&--$.pos"
    source.write_text(ROW)
    assert main(["plot", str(source), "-o", str(tmp_path / "one.SVG")]) == 0
    assert ElementTree.parse(tmp_path / "one.SVG").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        (ROW, "old.pdf", ".png or .svg"),
        (None, "old.png", "run.pos"),
        ("", "old.png", "run.pos"),
        ("shopping list\n", "old.png", "not a solution row"),
        (ROW.replace(" 1 9 ", " 0 9 "), "old.png", "holds no position"),
    ],
)
def test_a_failure_is_one_line_and_keeps_the_old_picture(tmp_path, capsys, text, output, cause):
    if text is not None:
        (tmp_path / "run.pos").write_text(text)
    (tmp_path / output).write_text("old")
    assert main(["plot", str(tmp_path / "run.pos"), "-o", str(tmp_path / output)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (tmp_path / output).read_text() == "old"


def test_the_solution_is_never_replaced_by_its_picture(tmp_path):
    (tmp_path / "run.png").write_text(ROW)
    assert main(["plot", str(tmp_path / "run.png")]) == 1
    assert (tmp_path / "run.png").read_text() == ROW


@pytest.mark.filterwarnings("error")
def test_any_character_in_a_name_is_drawn(logs, tmp_path, monkeypatch, capsys):
    name, title = "G\udce4vle 武汉 a\x01\x1b\nb", r"Gävle \u6b66\u6c49 a???b"
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(ROW)
    assert main(["plot", name, "-o", "one.svg"]) == 0
    assert f"<!-- {title} -->" in (tmp_path / "one.svg").read_text()
    ElementTree.parse(tmp_path / "one.svg")
    (tmp_path / f"{name}.ubx").write_bytes((logs / "rover.ubx").read_bytes())
    flags = ["--rover", f"{name}.ubx", "--truth", name, "--method", "epoch", "-o", f"{name}.png"]
    assert main(["compare", *flags]) == 0
    assert imread(tmp_path / f"{name}.png").shape[:2] == (700, 1200)
    assert "".join(capsys.readouterr()).replace("\n", "").isprintable()


def test_baselines_from_an_unplaced_base_are_drawn_with_no_coordinates(tmp_path):
    titles = "%  GPST e-baseline(m) n-baseline(m) u-baseline(m) Q ns\n"
    (tmp_path / "enu.pos").write_text(titles + ROW)
    assert main(["plot", str(tmp_path / "enu.pos"), "-o", str(tmp_path / "enu.svg")]) == 0
    assert "East (m) of the median position" in (tmp_path / "enu.svg").read_text()
