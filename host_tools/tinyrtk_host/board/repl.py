"""A board's raw REPL, for programs that run from this computer and leave its flash alone."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from tinyrtk_host.board.ports import BAUD, open_port
from tinyrtk_host.errors import UserError


@contextlib.contextmanager
def fresh_repl(port: str) -> Iterator[Any]:
    """After a soft reset, which leaves nothing of an earlier program in the heap."""
    open_port(port, 0).close()  # mpremote does not say why a port will not open
    with contextlib.ExitStack() as stack:
        try:
            board = SerialTransport(port, BAUD, timeout=1)
            stack.callback(_leave, board.serial)
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it got instead
                board.enter_raw_repl(soft_reset=True)
        except (TransportError, OSError):
            raise UserError(
                f"no MicroPython answers on {port}: check the port, and flash an image first"
            ) from None
        try:
            yield board
        except (TransportError, OSError) as problem:
            cause = str(problem).strip().rpartition("\n")[2]
            raise UserError(
                f"the board stopped answering ({cause}): check the cable, and that no watchdog runs"
            ) from None


def _leave(line: Any) -> None:
    """Stop the probe and reset, so that the board's own program starts again."""
    with contextlib.suppress(OSError):
        line.write(b"\r\x03\x03\x02\x04")
        line.flush()
    with contextlib.suppress(OSError):
        line.close()
