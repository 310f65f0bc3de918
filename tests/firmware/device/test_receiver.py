"""Start-up commands, judged by stand-in receivers that read them with pyubx2 and pynmeagps."""

import io

import pytest
from pynmeagps import calc_checksum
from pyubx2 import GET, SET, UBXMessage, UBXReader

from support.bench_board import bench_board, simulated


class Ublox:
    def __init__(self, uart, generation, baud=115_200, has_raw=True):
        self.uart, self.generation, self.baud, self.has_raw = uart, generation, baud, has_raw
        self.told = []
        uart.on_write = self.hear

    def hear(self, data):
        for _, message in UBXReader(io.BytesIO(data), msgmode=SET, protfilter=2, quitonerror=2):
            if self.uart.baud != self.baud:
                return
            known = (message.identity == "CFG-VALSET") == (self.generation == 9) and self.has_raw
            subject = {"clsID": message.msg_cls[0], "msgID": message.msg_id[0]}
            answer = UBXMessage("ACK", "ACK-ACK" if known else "ACK-NAK", GET, **subject)
            # The answer straddles two reads.
            self.uart.arrive(bytes(507) + answer.serialize())
            if known:
                self.told.append(message)
                self.baud = getattr(message, "baudRate", self.baud)
                self.baud = getattr(message, "CFG_UART1_BAUDRATE", self.baud)


@pytest.mark.parametrize("baud", [115_200, 38_400])
def test_an_f9_is_found_and_set_up_in_ram(baud):
    with bench_board(receiver="auto", receiver_rate_hz=5) as board:
        receiver = Ublox(board.rover, 9, baud)
        assert "# receiver: ublox-f9 acknowledged" in board.wait(9_000)
    told = receiver.told[-1]
    assert (told.ram, told.bbr, told.flash, receiver.baud) == (1, 0, 0, 115_200)
    assert told.CFG_MSGOUT_UBX_RXM_RAWX_UART1 == told.CFG_MSGOUT_UBX_RXM_SFRBX_UART1 == 1
    assert (told.CFG_UART1OUTPROT_UBX, told.CFG_UART1OUTPROT_NMEA) == (1, 0)
    assert told.CFG_RATE_MEAS == 200


@pytest.mark.parametrize(("model", "baud"), [("auto", 9_600), ("ublox-m8", 115_200)])
def test_an_m8_is_found_and_set_up(model, baud):
    with bench_board(receiver=model) as board:
        receiver = Ublox(board.rover, 8, baud)
        assert "# receiver: ublox-m8 acknowledged" in board.wait(9_000)
    rawx, sfrbx, rate, port = receiver.told[-4:]
    assert "RXM-RAWX" in str(rawx) and "RXM-SFRBX" in str(sfrbx)
    assert rawx.payload[2:] == sfrbx.payload[2:] == b"\1"
    assert (rate.measRate, rate.navRate) == (1_000, 1)
    assert (port.portID, port.baudRate, port.charLen, port.parity) == (1, 115_200, 3, 4)
    assert (port.inUBX, port.outUBX, port.outNMEA) == (1, 1, 0)


def test_an_lc29h_may_say_wait_before_yes():
    def hear(data):
        if data.startswith(b"$PAIR"):
            for result in (1, 0):
                body = f"PAIR001,{data[5:8].decode()},{result}"
                board.rover.arrive(f"${body}*{calc_checksum(body)}\r\n".encode())

    with bench_board(receiver="auto") as board:
        board.rover.on_write = hear
        assert "# receiver: lc29h acknowledged" in board.wait(5_000)
        assert board.rover.sent.endswith(b"$PAIR432,1*22\r\n$PAIR436,1*26\r\n")


def test_a_refusal_and_a_missing_acknowledgement_are_each_reported_once():
    with bench_board(receiver="ublox-m8") as board:
        assert board.wait(40_000).count("no acknowledgement at 115200 baud") == 1
        Ublox(board.rover, 8, has_raw=False)
        assert board.wait(40_000).count("set-up refused") == 1


def test_a_receiver_is_left_alone_while_it_sends_and_set_up_again_when_it_stops():
    with bench_board(receiver="ublox-f9") as board:
        receiver = Ublox(board.rover, 9)
        board.wait(500)
        board.feed(simulated()[:15])
        assert len(receiver.told) == 1
        board.wait(15_000)
        assert len(receiver.told) == 2


def test_custom_bytes_are_sent_as_given():
    with bench_board() as board:
        board.type("set receiver_bytes 0xB5, 62 0d0A")
        board.type("set receiver custom")
        assert "sent 4 custom bytes" in board.wait(1_000)
        assert board.rover.sent == b"\xb5\x62\r\n"
