import sys
from pathlib import Path
from unittest import mock

import pytest

from support.bench_board import bench_board, simulated
from support.console_lines import statuses
from tinyrtk import records
from tinyrtk.bits import bits_line
from tinyrtk.device import settings_file
from tinyrtk_host.capture import capture_header, read_capture


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with bench_board() as board:
        yield board


def test_help_status_and_sats(board):
    board.feed(simulated()[:10])
    listed = board.type("HELP")
    for word in ("status", "sats", "get", "set", "save", "reset", "capture"):
        assert f"# {word} " in listed
    status = board.type("status")
    assert "solution: fixed, 10 satellites" in status
    assert f"rtk, {board.device.runner.rover.engine.kernels.name} kernels" in status
    assert board.type("sats").count("# sat ") == 10
    assert "nearest is status" in board.type("stauts")


def test_a_setting_acts_at_once_and_is_stored_only_by_save(board):
    board.feed(simulated()[:3])
    assert "# method = supf" in board.type("set Method = SUPF")
    assert statuses(board.feed(simulated()[3:4]))[0]["status"] == "differential"
    board.type("set base_baud 9600")
    assert board.base.baud == 9_600
    assert "nearest is base_baud" in board.type("get basebaud")
    assert "from 1 to 2" in board.type("set bands 3")
    assert not Path("settings.txt").exists()
    assert "# base_baud = 57600" in board.type("set base_baud")
    assert "saved" in board.type("save")
    assert settings_file.load() == {"method": "supf"}


def test_a_setting_that_does_not_fit_is_taken_back(board):
    board.feed(simulated()[:3])
    heaps = [mock.Mock(free_bytes=-99_999), mock.Mock(free_bytes=99_999)]
    with mock.patch("tinyrtk.device.runner.Collector", side_effect=heaps):
        assert "satellites stays 10: not enough memory" in board.type("set satellites 40")
    assert statuses(board.feed(simulated()[3:4]))[0]["satellites"] == "10"


def test_a_failed_save_is_reported_and_the_rover_goes_on(board):
    Path("settings.txt.tmp").mkdir()
    assert "error: not saved" in board.type("save")
    assert board.device.restarts == 0


def test_another_base_does_not_inherit_the_position(board):
    board.feed(simulated()[:3])
    board.type("reset engine")
    assert board.device.runner.rover.engine.base_position_um
    board.type("set corrections usb")
    assert board.device.runner.rover.engine.base_position_um is None


def test_reset_restarts_the_board(board):
    board.type("reset now")
    board.machine.reset.assert_not_called()
    board.type("reset")
    board.machine.reset.assert_called_once()


def test_a_capture_begun_in_mid_run_replays_to_the_same_bits_and_holds_no_password(board):
    epochs = simulated()
    text = board.type("set wifi_password hunter2") + board.type("get") + board.feed(epochs[:5])
    text += board.type("capture on") + board.feed(epochs[5:9])
    for rover, _ in epochs[9:14]:
        board.rover.arrive(rover)
    text += board.wait(100) + board.type("set elevation_mask_deg 20") + board.feed(epochs[14:18])
    Path("log").write_text(text + board.type("capture off"))

    replayed, reported, kinds = [], [], set()
    player = records.Player(lambda _: replayed.append(bits_line(player.rover.engine)))
    for kind, payload in read_capture(Path("log"), pytest.fail):
        player.play(kind, payload)
        kinds.add(kind)
        reported += [payload.decode()] if kind == records.REPORT else []
    assert replayed == reported
    assert " fixed " in reported[-1]
    assert " none " not in reported[0]
    assert {records.ROVER_BYTES_UNSOLVED, records.EPHEMERIS, records.BASE_POSITION} <= kinds
    header = capture_header(Path("log"))
    assert (header["precision"], header["settings"]["satellites"]) == ("double", 10)
    assert "hunter2" not in text + str(header)


def test_a_casters_settings_cost_the_fix_only_while_ntrip_is_in_use(board):
    board.feed(simulated()[:3])
    engine = board.device.runner.rover.engine
    for line in ("ntrip_host 127.0.0.1", "ntrip_port 9", "ntrip_mount A", "wifi_name hut"):
        board.type("set " + line)
    assert board.device.runner.rover.engine is engine
    board.type("set corrections ntrip")
    board.device.runner.rover.engine.set_base_position(engine.base_position_um)
    board.type("set ntrip_mount B")
    assert board.device.runner.rover.engine.base_position_um is None


def test_a_setting_that_fails_in_any_way_is_refused_or_shelved_and_not_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "tinyrtk.device.ntrip", None)  # its import now fails
    with bench_board(corrections="ntrip", mode="static") as board:
        assert "running on the defaults of corrections\r\n" in board.wait(100)
        assert "not in force: corrections" in board.type("status")
        assert "corrections stays uart" in board.type("set corrections ntrip")
        board.type("save")
        assert settings_file.load() == {"corrections": "ntrip", "mode": "static"}
        assert board.device.restarts == 0
