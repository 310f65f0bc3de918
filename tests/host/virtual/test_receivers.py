"""The compiled firmware in MicroPython, with receivers as they come from the factory."""

import contextlib
import functools

import pytest

from support.console_lines import sentences, statuses
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.coordinates import distance_m, geodetic_point
from tinyrtk_host.simulation import Scenario, Simulation, tracks
from tinyrtk_host.simulation.rtcm import RtcmEncoder
from tinyrtk_host.virtual import board, feed
from tinyrtk_host.virtual.receivers import RECEIVERS

ENOUGH_FIXES = 3


@functools.cache
def sky(bands):
    return list(Simulation(Scenario(epochs=90, bands=bands, track=tracks.static())))


@pytest.fixture(scope="module")
def factory_flash(tmp_path_factory):
    folder = tmp_path_factory.mktemp("factory")
    board.prepare(folder, load_profile("pico2"), with_receiver=True)
    return folder


@pytest.mark.parametrize("model", ["f9p", "m8t", "lc29h", "lg290p", "um980"])
def test_from_factory_settings_it_ends_in_a_fix_with_no_setting_typed(factory_flash, model):
    receiver, base = RECEIVERS[model](), RtcmEncoder(Scenario().base_m)
    steps = [(1_000 * step.index, step) for step in sky(receiver.bands)]
    pieces = (  # the base sends no ephemeris, so the receiver must
        piece
        for due_ms, step in steps
        for piece in feed.cut(due_ms, feed.BASE, base.encode(step.time_ns, step.base, []), False)
    )
    virtual, text = board.VirtualBoard(factory_flash, pieces, receiver=receiver, steps=steps), ""
    with contextlib.closing(virtual):
        for data in virtual.output():
            text += data.decode()
            if text.count(",fixed,") >= ENOUGH_FIXES and text.endswith("\n"):
                break
    assert "acknowledged" in text and "error" not in text
    assert (statuses(text)[-1]["status"], statuses(text)[-1]["overruns"]) == ("fixed", "0")
    last = sentences(text, "GGA")[-1]
    truth_um = [round(part * 1e6) for part in steps[-1][1].truth_m]
    assert distance_m(geodetic_point(last.lat, last.lon, last.alt), truth_um) < 0.05
    assert receiver.lost_messages == 0


@pytest.mark.parametrize("model", RECEIVERS)
def test_a_stand_in_that_is_told_nothing_sends_no_raw_data(model):
    receiver, data = RECEIVERS[model](), b""
    for step in sky(receiver.bands)[:3]:
        receiver.observe(step)
        data += receiver.read(1_000 * (step.index + 1), receiver.baud)
    assert data.isascii() and (b"$GNGGA" in data) == (model != "um980")


def test_a_stand_in_is_limited_by_its_rate_and_deaf_at_another():
    receiver = RECEIVERS["m8t"](rawx=1)
    for step in sky("L1")[:5]:
        receiver.observe(step)
    assert len(receiver.read(1_000, 9_600)) == 960 and receiver.lost_messages
    receiver = RECEIVERS["um980"]()
    receiver.write(b"VERSIONA\r\n", 9_600)
    assert receiver.read(1_000, 115_200) == b""
    receiver.write(b"\r\nVERSIONA\r\n", 115_200)
    assert b"#VERSIONA" in receiver.read(2_000, 115_200)
