"""A real MicroPython behind a serial port, as a stand-in for a board."""

import contextlib
import os
import pty
import select
import threading
import tty

from support.console_lines import expect, running
from tinyrtk_host.micropython import find_interpreter

_SOFT_RESET = b"\x04"
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


@contextlib.contextmanager
def raw_repl(folder):
    """The name of a port; a thread is the cable between it and the interpreter's terminal.

    A soft reset would end this interpreter, so the cable answers for it. It is fresh anyway.
    """
    (board_near, board_far), (host_near, host_far) = pty.openpty(), pty.openpty()
    tty.setraw(board_far)
    tty.setraw(host_far)
    stop = threading.Event()

    def carry():
        heard = b""  # since the host last spoke
        while not stop.is_set():
            for fd in select.select([board_near, host_near], [], [], 0.05)[0]:
                data = os.read(fd, 4_096)
                if fd == board_near:
                    heard += data
                    os.write(host_near, data)
                    continue
                if data == _SOFT_RESET and heard.endswith(_BANNER):
                    os.write(host_near, b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
                else:
                    os.write(board_near, data)
                heard = b""

    ends = {"stdin": board_far, "stdout": board_far, "stderr": board_far}
    with running(find_interpreter(), cwd=folder, env={"MICROPYPATH": ".frozen"}, **ends):
        expect(board_near, ">>> ")
        cable = threading.Thread(target=carry)
        cable.start()
        try:
            yield os.ttyname(host_far)
        finally:
            stop.set()
            cable.join()
            for fd in (board_near, board_far, host_near, host_far):
                os.close(fd)
