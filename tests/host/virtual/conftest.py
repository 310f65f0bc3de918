import pytest

from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.virtual import board


@pytest.fixture(scope="session")
def flash(tmp_path_factory):
    """A virtual Pico's files, compiled once, with RTK on two bands for quick fixes."""
    folder, profile = tmp_path_factory.mktemp("flash"), load_profile("pico")
    profile.on_board["settings"].update(method="rtk", satellites=10, bands=2, signals=64)
    board.prepare(folder, profile)
    return folder
