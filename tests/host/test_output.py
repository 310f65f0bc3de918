import pytest

from tinyrtk_host.errors import UserError
from tinyrtk_host.output import open_output


@pytest.fixture
def path(tmp_path):
    (tmp_path / "out").write_text("old")
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("written", "failure", "kept"),
    [("new", UserError, "old"), ("new", KeyboardInterrupt, "new"), ("", KeyboardInterrupt, "old")],
)
def test_what_an_unfinished_run_leaves(path, written, failure, kept):
    with pytest.raises(failure), open_output(path) as stream:
        stream.write(written)
        raise failure
    assert [each.read_text() for each in path.parent.iterdir()] == [kept]


def test_a_link_and_the_permissions_stay(path):
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path)
    with open_output(link) as stream:
        stream.write("new")
    assert (path.read_text(), link.is_symlink(), path.stat().st_mode & 0o777) == (
        "new",
        True,
        0o640,
    )


def test_places_that_cannot_take_the_output(path):
    for target, cause in [(path, "inputs"), (path.parent, "folder"), (path / "x", "not exist")]:
        with pytest.raises(UserError, match=cause), open_output(target, [path]):
            pass
    assert path.read_text() == "old"
