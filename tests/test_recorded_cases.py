"""The default settings on real recordings, judged by the scorer that comes with them."""

import subprocess
import sys

import pytest

from support.needs import SHARED, program, shared_file
from tinyrtk_host.cli import main
from tinyrtk_host.experiments import recorded
from tinyrtk_host.experiments.cases import judge, load_cases

QUICK = ["sept-static-5km", "gsi-0759-3040", "oem719-static", "pasa-scoa-22km", "m8p-static"]
QUICK += ["smne-ct55-28km"]
RUNS = [(name, precision) for name in QUICK for precision in ("double", "single")]
RUNS += [("m8p-loop", "single")]  # the walk on which loose acceptance gives wrong fixes


def replay(name, output, *more):
    case = load_cases(shared_file("cases.json"))[name]
    assert main(["replay", *case.log_arguments(), "--format", "xyz", "-o", str(output), *more]) == 0
    return case


@pytest.mark.parametrize(("name", "precision"), RUNS)
def test_a_case_meets_its_bar_with_honest_accuracy(name, precision, tmp_path):
    track = tmp_path / "track.pos"
    case = replay(name, track, "--precision", precision)
    scored = subprocess.run(
        [sys.executable, SHARED / "score.py", "--scatter", "--pos", track, name],
        capture_output=True,
        text=True,
        check=False,
    )
    assert scored.returncode == 0, scored.stdout
    verdict = judge(case, track)
    assert verdict.wrong == 0
    if "truth" in case.facts:  # a reference track has errors as large as ours
        assert all(share is None or share >= 90 for share in verdict.within_bound_percent())


def test_the_table_sets_rtklib_beside_tinyrtk():
    shared_file("cases.json")
    program("rnx2rtkp")
    row = recorded.run(False).tables["cases"].splitlines()[2].strip("| ").split(" | ")
    assert (row[0], row[1], row[4]) == ("sept-static-5km", "100.0 (0)", "100.0 (0)")
