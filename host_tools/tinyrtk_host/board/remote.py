"""A board's files, through mpremote and the raw REPL."""

import ast
import base64
import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from tinyrtk_host.board.ports import BAUD, open_port
from tinyrtk_host.errors import UserError

_CHUNK_BYTES = 1_536
_READ_TIMEOUT_S = 10
_WORK_TIMEOUT_S = 120  # a slow board is silent while it reads all its files
# On this port nothing but the rover holds a UART's buffers, and the first release left its UARTs
# open: they must stop before the garbage is collected.
_PORT_WITH_LOOSE_UARTS = "mimxrt"
_STOP_UARTS = """
import sys
if sys.platform == {port!r}:
    import machine
    for _id in {ids!r}:
        machine.UART(_id).deinit()
"""
_HELPERS = """
import binascii, gc, os, sys
for _name in [_name for _name in sys.modules if _name.split('.')[0] == 'tinyrtk']:
    del sys.modules[_name]
run = None
gc.collect()
def _speed():
    try:
        import ulab
        has_ulab = '-1D' not in ulab.__version__
    except ImportError:
        has_ulab = False
    try:
        import machine
        hz = machine.freq()
    except (ImportError, AttributeError):
        hz = 0
    return has_ulab, hz[0] if isinstance(hz, tuple) else hz
def _survey(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return []
    if is_folder:
        found = [(path, None, 0)]
        for name in os.listdir(path):
            found += _survey(path + '/' + name)
        return found
    crc = size = 0
    with open(path, 'rb') as file:
        while True:
            data = file.read(512)
            if not data:
                return [(path, crc, size)]
            crc = binascii.crc32(data, crc)
            size += len(data)
"""


class Remote:
    def __init__(self, transport: Any) -> None:
        self._transport = transport

    def run(self, code: str) -> str:
        """What the code printed."""
        printed, error = self._transport.exec_raw(code, timeout=_WORK_TIMEOUT_S)
        if error:
            raise TransportExecError(printed, error.decode(errors="replace"))
        return str(printed.decode(errors="replace"))

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip())

    def survey(self, *paths: str) -> dict[str, tuple[int | None, int]]:
        """CRC-32 and size of everything at or below the paths; a folder has no CRC."""
        found = (row for path in paths for row in self.value(f"_survey({path!r})"))
        return {path: (crc, size) for path, crc, size in found}

    def speed(self) -> tuple[bool, float]:
        """Whether the image has a ulab with matrices, and the clock in MHz; 0 if unknown."""
        has_ulab, clock_hz = self.value("_speed()")
        return has_ulab, clock_hz / 1e6

    def read(self, path: str) -> bytes:
        return bytes(self._transport.fs_readfile(path))

    def write(self, path: str, data: bytes) -> None:
        # Base64 is half the size of the escapes that mpremote's own copy sends.
        self.run(f"_file = open({path!r}, 'wb')")
        for start in range(0, len(data), _CHUNK_BYTES):
            text = base64.b64encode(data[start : start + _CHUNK_BYTES])
            self.run(f"_file.write(binascii.a2b_base64({text!r}))")
        self.run("_file.close()")

    def restart(self) -> None:
        """A hard reset, which also stops a watchdog. The port goes away, so nothing answers."""
        with contextlib.suppress(OSError, TransportError):
            self._transport.exec_raw_no_follow(
                "import machine, time\ntime.sleep_ms(200)\nmachine.reset()"
            )


@contextlib.contextmanager
def connect(port: str, uart_ids: Sequence[int] = ()) -> Iterator[Remote]:
    open_port(port, 0).close()  # mpremote does not say why a port will not open
    try:
        transport = SerialTransport(port, BAUD, timeout=_READ_TIMEOUT_S)
    except TransportError:
        raise UserError(f"cannot open {port}: check the cable and --port") from None
    try:
        _enter_raw_repl(transport, port)
        remote = Remote(transport)
        remote.run(_STOP_UARTS.format(port=_PORT_WITH_LOOSE_UARTS, ids=tuple(uart_ids)))
        remote.run(_HELPERS)
        yield remote
    except TransportExecError as problem:
        last_line = problem.error_output.strip().rpartition("\n")[2]
        raise UserError(f"the board reported {last_line}: reset it and deploy again") from None
    except (TransportError, OSError, SyntaxError) as problem:
        raise UserError(
            f"the deploy broke off ({problem}): check the cable and the board's flash, "
            "and deploy again"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            transport.exit_raw_repl()
        with contextlib.suppress(OSError):
            transport.serial.close()


def _enter_raw_repl(transport: Any, port: str) -> None:
    # No soft reset: it would stop the timer that feeds a running watchdog, but not the watchdog.
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it got instead
            transport.enter_raw_repl(soft_reset=False)
    except TransportError:
        raise UserError(
            f"no MicroPython answers on {port}: check the port, and flash a MicroPython image first"
        ) from None
