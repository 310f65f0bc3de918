"""Small versions of the experiments whose tables stand on other pages of the manual."""

from pathlib import Path

from support.needs import shared_file
from tinyrtk_host.experiments import glonass, heading, smoothing

DOCS = Path(__file__).parents[3] / "docs"


def rows(report, name):
    header, _, *lines = report.tables[name].splitlines()
    assert f"<!-- table {name} -->\n\n{header}" in (DOCS / report.pages[name]).read_text("utf-8")
    return [line.strip("| ").split(" | ") for line in lines]


def test_the_heading_is_accurate_and_a_known_length_shortens_the_wait():
    report = heading.run(full=False)
    ((_, length, fixed, error, *_),) = rows(report, "heading")
    assert (length, fixed) == ("1.0 m", "3 of 3") and 0 < float(error[:-1]) < 0.5
    unknown, known = rows(report, "length")
    assert float(known[2][:-2]) <= float(unknown[2][:-2]) and known[4] == unknown[4] == "0"


def test_unlike_receivers_give_no_wrong_fix():
    ((_, without, with_glonass),) = rows(glonass.run(full=False), "glonass")
    assert without.endswith("(0)") and with_glonass.endswith("(0)")


def test_smoothing_beats_single_epochs():
    shared_file("cases.json")
    ((_, epoch, hatch, supf, _),) = rows(smoothing.run(full=False), "smoothing")
    assert 0 < max(float(hatch), float(supf)) < float(epoch) < 1
