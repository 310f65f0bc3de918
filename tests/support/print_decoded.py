"""Prints all that is decoded from the logs named; runs on MicroPython and on CPython."""

import sys

from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.stream import StreamDecoder

COLUMNS = "satellite band mode flags code_um phase_um strength_dbhz lock_ms lock_limit_ms"


class Printer:
    def on_epoch(self, epoch):
        print(epoch.time_ns, epoch.has_week)
        for name in COLUMNS.split():
            print(list(getattr(epoch, name)[: epoch.count]))

    def on_ephemeris(self, seen):
        print(seen.satellite, seen.message, seen.issue, seen.healthy, list(seen.values))

    def on_station(self, position_um, station_id):
        print(position_um, station_id)

    def on_ionosphere(self, coefficients):
        print(coefficients)


for path in sys.argv[1:]:
    capacity = 12 if "crowded" in path else 140
    decoder = StreamDecoder(Printer(), Calendar(), capacity, True)
    with open(path, "rb") as file:
        for _ in range(120):
            decoder.feed(file.read(997))
    decoder.finish()
    print(sorted(decoder.counters.__dict__.items()), decoder.calendar.leap_seconds)
decoders = [name for name in sys.modules if name.startswith("tinyrtk.protocols.")]
print(sorted(name for name in decoders if "shortcuts" not in name))
