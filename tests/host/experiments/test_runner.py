import re
from pathlib import Path

import pytest

from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments import __main__ as runner
from tinyrtk_host.experiments import won
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.plotting.figures import new_figure

PAGE = "Text.\n<!-- table won -->\nold\n<!-- end -->\n<!-- table lee -->\nkept\n<!-- end -->\n"


@pytest.fixture
def page(tmp_path):
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path / "page.md"


def test_a_table_and_its_plot_are_renewed_and_nothing_else(page, monkeypatch):
    report = Report({"won": table(["a"], [[1]])}, {"won": new_figure(1, 1)})
    monkeypatch.setattr(won, "run", lambda full: report)
    for _ in range(2):
        assert runner.main(["won", "--page", str(page)]) == 0
        assert page.read_text() == PAGE.replace("old\n", "\n| a |\n| --- |\n| 1 |\n\n")
    assert (page.parent / "images" / "won.png").read_bytes().startswith(b"\x89PNG")


def test_absent_recordings_keep_the_old_table(page, monkeypatch, capsys):
    monkeypatch.setattr(won, "run", lambda full: recorded("no such file"))
    assert runner.main(["won", "--page", str(page)]) == 1
    assert page.read_text() == PAGE
    assert "no such file is absent" in capsys.readouterr().err


def test_recordings_are_looked_for_only_where_the_user_says(page, monkeypatch, capsys):
    monkeypatch.setattr(won, "run", lambda full: Report({"won": recorded("page.md").name}))
    monkeypatch.delenv("TINYRTK_RECORDINGS")
    assert runner.main(["won", "--quick"]) == 1
    assert "--recordings or TINYRTK_RECORDINGS" in capsys.readouterr().err
    assert runner.main(["won", "--quick", "--recordings", str(page.parent)]) == 0


def test_a_table_with_no_place_is_an_error():
    with pytest.raises(UserError, match="<!-- table new -->"):
        runner.with_table(PAGE, "new", "text")


@pytest.mark.parametrize("name", ["won", "hsieh", "whitening", "variance_components"])
def test_small_versions_print_tables_with_the_columns_of_the_docs(name, capsys):
    assert runner.main([name, "--quick"]) == 0
    docs = (Path(__file__).parents[3] / "docs" / "experiments.md").read_text()
    headers = re.findall(r"^(\|.*)\n\| ---", capsys.readouterr().out, re.MULTILINE)
    assert headers
    assert all(header.split(" Wrong fixes")[0] in docs for header in headers)
