from pathlib import Path
from types import SimpleNamespace

import pytest

from tinyrtk.device.settings import Settings
from tinyrtk_host.board import ports
from tinyrtk_host.board.profiles import load_profile, profile_keys
from tinyrtk_host.errors import UserError
from tinyrtk_host.resources import BOARDS


@pytest.mark.parametrize("key", profile_keys())
def test_a_profile_is_complete_and_documented(key):
    profile = load_profile(key)
    options = Settings(profile.on_board["settings"]).options()
    assert options.ephemerides >= 2 * options.satellites
    assert profile.on_board["uart"]["receiver"]["buffer_bytes"] >= 2 * (24 + 32 * options.signals)
    assert f"`{key}`" in (Path(__file__).parents[3] / "docs" / "board.md").read_text()
    pins = " ".join(pin for pin, _ in profile.wiring) + " "
    for uart in profile.on_board["uart"].values():
        assert all(f"{uart[end]} " in pins for end in ("tx", "rx") if end in uart)
        if profile.platform == "rp2":  # the RP2040's table of pin functions
            assert (uart["tx"] % 4, uart["rx"] % 4) == (0, 1)
            assert {(uart[end] + 4) >> 3 & 1 for end in ("tx", "rx")} == {uart["id"]}


def test_names_are_forgiving():
    assert load_profile("Pico 2 W").key == "pico2-w"
    assert load_profile("Teensy4.1").key == "teensy41"
    with pytest.raises(UserError, match="did you mean esp32-s3"):
        load_profile("esp32")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "version = 1"),
        ('march = "armv7emsp"', "", "march is missing"),
        ("id = 1", "id = 0", "id of its own"),
        ("tx = 0", "txd = 0", "uart.receiver.txd is unknown"),
        ("bands = 2", "bands = 3", "from 1 to 2"),
        ("rtk_rate_hz = 5", "rtk_rate_hz = 50", "from 1 to 10"),
        ("[uart]", "[uart", "line"),
    ],
)
def test_a_broken_profile_is_explained(tmp_path, old, new, message):
    (tmp_path / "my.toml").write_text((BOARDS / "pico2.toml").read_text().replace(old, new))
    with pytest.raises(UserError, match=message):
        load_profile(str(tmp_path / "my.toml"))


def test_a_port_is_chosen_only_when_it_is_the_one_board(monkeypatch):
    def plug(**vendors):
        found = [SimpleNamespace(device=name, vid=vid) for name, vid in vendors.items()]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)

    plug(builtin=None, receiver=0x1546, pico=0x2E8A)
    assert ports.find_port() == "pico"
    for vendors, message in [
        ({"builtin": None}, "no board found"),
        ({"receiver": 0x1546}, "cannot tell .*receiver"),
        ({"a": 0x2E8A, "b": 0xF055}, "a, b"),
    ]:
        plug(**vendors)
        with pytest.raises(UserError, match=message):
            ports.find_port()
