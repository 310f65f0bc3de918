"""The settings and the console of a board with a moving base."""

from support.bench_board import bench_board
from tinyrtk_host.simulation import logs, presets


def streams(epochs):
    simulation = presets.heading().varied(epochs=epochs, systems="GE")
    return [(rover, base) for _, rover, base in logs.byte_streams(simulation)]


def test_the_mode_brings_its_sentences_and_its_baud_rate_and_takes_them_back():
    epochs = streams(8)
    with bench_board() as board:
        assert "HDT" not in board.feed(epochs[:1]) and board.base.baud == 57_600
        board.type("set mode moving base")
        text = board.feed(epochs[1:7])
        assert board.base.baud == 115_200 and text.count("$GNHDT,") == text.count("$GNTHS,") == 6
        status = board.type("status")
        assert "solution: single (moving-base)" in status and "# baseline: fixed, east 0." in status
        assert "# heading: 6" in status and "fixed" in board.type("sats")
        board.type("set mode")
        assert "HDT" not in board.feed(epochs[7:]) and board.base.baud == 57_600


def test_without_the_base_the_sentences_say_that_there_is_no_heading():
    with bench_board(mode="moving-base") as board:
        text = board.feed([(rover, b"") for rover, _ in streams(2)])
        assert "$GNHDT,,T*" in text and "$GNTHS,,V*" in text and ",single,no-base," in text
        assert "code" in board.type("sats")


def test_only_a_receiver_on_the_base_uart_is_sent_commands():
    for values, is_sent in (
        ({}, False),
        ({"mode": "moving-base"}, True),
        ({"mode": "moving-base", "base_receiver": "none"}, False),
        ({"mode": "moving-base", "corrections": "usb"}, False),
    ):
        with bench_board(receiver="auto", **values) as board:
            board.wait(500)
            assert bool(board.base.sent) == is_sent


def test_a_length_is_metres():
    with bench_board() as board:
        board.type("set baseline_length_m 1,25 m")
        assert board.device.runner.rover.engine.options.baseline_length_mm == 1_250
        for text in ("0", "25cm", "-1", "1e3", "m", "1001"):
            assert "must be metres" in board.type("set baseline_length_m " + text)
