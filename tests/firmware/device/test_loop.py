from unittest import mock

import pytest

from support.bench_board import bench_board, simulated
from support.console_lines import sentences, statuses


def test_each_epoch_gives_four_sentences_on_the_console_and_the_uart():
    with bench_board(nmea_uart="on") as board:
        text = board.feed(simulated()[:10])
        assert board.base.sent.decode() == text
        kinds = [sentence.identity for sentence in sentences(text)]
        assert kinds == ["GNGGA", "GNRMC", "GNGST", "PTRTK"] * 10
        last = statuses(text)[-1]
        assert (last["status"], last["reason"], last["base_age_s"]) == ("fixed", "", "0.0")
        assert last["time"] == "031951.00"  # the tenth epoch, less 18 leap seconds
        assert float(last["ratio"]) > 3

        board.base.busy = True
        board.type("set nmea_console off")
        assert board.feed(simulated()[10:12]) == ""
        assert "2 writes skipped" in board.type("status")


def test_a_board_that_falls_behind_solves_the_newest_epochs_and_counts_the_rest():
    with bench_board() as board:
        board.feed(simulated()[:10])
        for rover, base in simulated()[10:18]:
            board.rover.arrive(rover)
            board.base.arrive(base)
        late = statuses(board.wait(100))
        assert len(late) <= 3
        assert (late[-1]["time"], late[-1]["status"]) == ("031959.00", "fixed")
        assert int(late[-1]["dropped"]) == 8 - len(late)
        assert len(statuses(board.feed(simulated()[18:22]))) == 4


def test_silence_is_reported_and_ends_by_itself():
    with bench_board() as board:
        board.feed(simulated()[:5])
        assert [row["reason"] for row in statuses(board.wait(5_000))] == ["no-receiver"] * 2
        board.rover.arrive(b"$GPTXT,01*62\r\n")
        assert statuses(board.wait(1_000))[0]["reason"] == "no-raw-data"
        assert statuses(board.feed(simulated()[11:20]))[-1]["status"] == "fixed"


def test_an_exception_is_reported_and_the_engine_restarts_with_its_ephemerides():
    with bench_board() as board:
        board.feed(simulated()[:5])
        board.device.runner.rover.engine.estimator.update = lambda *_: 1 / 0
        text = board.feed(simulated()[5:15])
        assert "# error: the engine restarted after ZeroDivisionError" in text
        assert statuses(text)[0]["status"] in ("float", "fixed")
        assert (statuses(text)[-1]["status"], statuses(text)[-1]["restarts"]) == ("fixed", "1")


def test_running_out_of_memory_brings_back_the_profiles_capacity():
    with bench_board(satellites=14) as board:
        board.feed(simulated()[:2])
        board.device.runner.rover.engine.estimator.update = mock.Mock(side_effect=MemoryError)
        text = board.feed(simulated()[2:5])
        assert "not enough memory; satellites = 10" in text
        assert statuses(text)[-1]["satellites"] == "10"

        board.device.runner.rover.engine.estimator.update = mock.Mock(side_effect=MemoryError)
        board.machine.reset.side_effect = SystemExit
        with (
            mock.patch("tinyrtk.records.Player", side_effect=MemoryError),
            pytest.raises(SystemExit),
        ):
            board.feed(simulated()[5:6])


def test_the_led_blinks_until_the_fix():
    with bench_board() as board:
        led = board.machine.Pin.return_value.value
        board.wait(2_048, 128)
        assert led.call_count >= 4
        board.feed(simulated()[:10])
        led.assert_called_with(1)
        led.reset_mock()
        board.wait(1_024, 128)
        led.assert_not_called()


def test_the_watchdog_is_fed_by_the_loop_and_then_by_a_timer_at_the_repl():
    with bench_board() as board:
        board.wait(200)
        board.machine.WDT.assert_not_called()
        board.type("set watchdog on")
        assert board.machine.WDT.call_args.kwargs["timeout"] <= 8_388
        feed = board.machine.WDT.return_value.feed
        feed.reset_mock()
        board.wait(500)
        assert feed.call_count == 5
        board.hardware.release()
        feed.reset_mock()
        board.machine.Timer.return_value.init.call_args.kwargs["callback"](None)
        feed.assert_called_once()


def test_a_port_with_fixed_pins_is_given_none():
    with bench_board("teensy41") as board:
        assert set(board.rover.arguments) == {"txbuf", "timeout"}
        assert board.hardware.output is not board.hardware.base


def test_a_board_that_keeps_falling_behind_says_so_once_and_what_to_change():
    def lag(board, epochs):
        text = ""
        for start in range(0, len(epochs), 4):
            for rover, _ in epochs[start : start + 4]:
                board.rover.arrive(rover)
            text += board.wait(4_000, 2_000)
        return text

    with bench_board() as board:
        board.device.receiver = mock.Mock(rate_hz=5, state="acknowledged")
        board.feed(simulated()[:2])
        assert "keep up" not in lag(board, simulated()[2:10]) + board.type("status")
        text = lag(board, simulated()[10:])
        assert text.count("# warning: cannot keep up") == 1
        assert "set receiver_rate_hz below 5" in text and "set bands 1" in text
        assert "pace: cannot keep up" in board.type("status")
        board.wait(62_000, 2_000)
        assert "keep up" not in board.type("status")


def test_every_uart_is_closed_for_the_repl():
    with bench_board("teensy41") as board:
        uarts = (board.rover, board.base, board.hardware.output._uart)
        board.hardware.release()
        assert [uart.is_open for uart in uarts] == [False] * 3
