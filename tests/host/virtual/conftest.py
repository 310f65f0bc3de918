import pytest

from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.virtual import board


@pytest.fixture(scope="session")
def flash(tmp_path_factory):
    """A virtual Pico 2 W's files, compiled once, with a Pico's buffers and a small capacity."""
    folder, profile = tmp_path_factory.mktemp("flash"), load_profile("pico2-w")
    profile.on_board["uart"] = load_profile("pico").on_board["uart"]
    profile.on_board["settings"].update(satellites=10, ephemerides=24, signals=64)
    board.prepare(folder, profile)
    return folder
