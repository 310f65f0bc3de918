import pytest

from tinyrtk.device.settings import Settings
from tinyrtk_host.board import capacity
from tinyrtk_host.board.images import official_image
from tinyrtk_host.board.profiles import load_profile, profile_keys


@pytest.mark.parametrize("key", profile_keys())
def test_a_profiles_defaults_hold_its_rate_on_the_official_image(key):
    profile = load_profile(key)
    kernels, mhz = official_image(profile).kernels, capacity.usual_mhz(profile)
    assert capacity.load(profile.on_board["settings"], kernels, profile.march, mhz) < 1
    assert capacity.fitted(profile, kernels, mhz) == profile.on_board["settings"]


def test_too_large_a_capacity_gives_up_satellites_then_a_band_then_the_fix():
    profile = load_profile("pico2")
    found = [capacity.fitted(profile, "portable", mhz) for mhz in (9_000, 2_000, 600, 160, 25)]
    shapes = [(each.get("method", "rtk"), each["bands"]) for each in found]
    assert shapes == [("rtk", 2), ("rtk", 2), ("rtk", 1), ("rtk", 1), ("supf", 1)]
    assert 20 == found[0]["satellites"] > found[1]["satellites"] >= 12
    assert found[2]["satellites"] > found[3]["satellites"] >= 7


def test_the_report_names_a_better_image_and_settings_that_ask_too_much():
    profile = load_profile("teensy41")
    _, better, warning = capacity.report(profile, "portable", 600, {"satellites": 30})
    assert better.endswith("would give rtk with 20 satellites on two bands at 1 Hz")
    assert "30 satellites" in warning
    (only,) = capacity.report(profile, "ulab", 600, {})
    assert "ulab kernels: the default is rtk with 20 satellites on two bands" in only


def test_the_faster_rate_holds_only_while_it_leaves_time_to_spare():
    profile = load_profile("pico2")

    def rate_hz(mhz, **chosen):
        settings = Settings(capacity.fitted(profile, "thumb", mhz, chosen))
        settings.chosen = chosen
        return settings["receiver_rate_hz"]

    assert capacity.load(profile.on_board["settings"], "thumb", profile.march, 150) < 0.6
    assert (rate_hz(150), rate_hz(150, mode="static"), rate_hz(150, receiver_rate_hz=2)) == (
        5,
        5,
        2,
    )
    assert rate_hz(100) == rate_hz(150, satellites=30) == 1
    assert rate_hz(150, method="supf") == rate_hz(150, mode="moving-base") == 1
    assert "at 10 Hz" in capacity.report(profile, "thumb", 100, {"receiver_rate_hz": 10})[-1]
