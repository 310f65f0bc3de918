import contextlib
import time

from support.bench_board import simulated
from tinyrtk.device.settings import Settings
from tinyrtk.options import Options
from tinyrtk_host.corrections.arrivals import Arrival
from tinyrtk_host.live.session import LATEST_S, Session


class Backlog:
    """A port whose first epochs have waited too long."""

    def start(self, arrivals):
        for index, (rover, _) in enumerate(simulated()[:5]):
            waited_s = LATEST_S + 1 if index < 4 else -1e6
            arrivals.put(Arrival(self, rover, time.monotonic() - waited_s))

    def close(self):
        pass


def test_a_computer_that_falls_behind_skips_epochs_but_keeps_their_ephemerides():
    session = Session(Backlog(), None, Settings({"receiver": "none"}), id, id)
    with contextlib.closing(session):
        session.start(Options(), None)
        for _ in range(5):
            session.step()
    assert (session.statuses, session.rover.engine.dropped_epochs) == ({"single": 1}, 4)
