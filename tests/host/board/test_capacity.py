import pytest

from tinyrtk_host.board import capacity
from tinyrtk_host.board.images import official_image
from tinyrtk_host.board.profiles import load_profile, profile_keys


@pytest.mark.parametrize("key", profile_keys())
def test_a_profiles_defaults_hold_its_rate_on_the_official_image(key):
    profile = load_profile(key)
    kernels, mhz = official_image(profile).kernels, capacity.usual_mhz(profile)
    assert capacity.epoch_s(profile.on_board["settings"], kernels, profile.march, mhz) < 1
    assert capacity.fitted(profile, kernels, mhz) == profile.on_board["settings"]


def test_too_large_a_capacity_gives_up_satellites_then_a_band_then_the_fix():
    profile = load_profile("pico2")
    found = [capacity.fitted(profile, "portable", mhz) for mhz in (9_000, 2_000, 600, 160, 50)]
    shapes = [(each.get("method", "rtk"), each["bands"]) for each in found]
    assert shapes == [("rtk", 2), ("rtk", 2), ("rtk", 1), ("rtk", 1), ("supf", 1)]
    assert 20 == found[0]["satellites"] > found[1]["satellites"] >= 12
    assert found[2]["satellites"] > found[3]["satellites"] >= 7


def test_the_report_names_a_better_image_and_settings_that_ask_too_much():
    profile = load_profile("teensy41")
    _, better, warning = capacity.report(profile, "portable", 600, {"receiver_rate_hz": 5})
    assert better.endswith("would give rtk with 20 satellites on two bands")
    assert "at 5 Hz" in warning
    (only,) = capacity.report(profile, "ulab", 600, {})
    assert "ulab kernels: the default is rtk with 20 satellites on two bands" in only
