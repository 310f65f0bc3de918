"""Scouts a receiver's binary log with the firmware's own decoders.

The engine is given the same bytes later. Scouting finds where each epoch ends, so that two logs
can be merged by time, and what a board would only have learnt as the log went on.
"""

import math
import re
import struct
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence

from tinyrtk.ephemeris import GLONASS_NAV, LNAV, Ephemeris
from tinyrtk.epoch import MOST_SIGNALS, Epoch
from tinyrtk.options import is_on_earth
from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.framing import NOVATEL, UBX
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk.signals import WEEK_NS
from tinyrtk_host.capture import is_capture
from tinyrtk_host.coordinates import Point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.station_history import StationHistory
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.times import nearest

FIRST_FRAME_WITHIN_BYTES = 4 << 20
PIECE_BYTES = 1 << 15
MSM1_TO_3 = (
    "RTCM MSM1, MSM2 or MSM3 observations, which lack the whole milliseconds of each range: "
    "send MSM4 or MSM7 instead"
)
# Where a UBX, RTCM 3 or NovAtel frame may start, and so where the one before has ended.
_SYNC = re.compile(rb"\xb5\x62|\xd3[\x00-\x03](?!.[\x80-\xf9])|\xaa\x44\x12", re.DOTALL)
_CUT = struct.Struct("<qq?")


class RawLog:
    """Reads the whole file once. The callbacks see each epoch, ephemeris and good frame."""

    def __init__(
        self,
        file: PlainFile,
        hint_ns: int | None = None,
        is_base: bool = False,
        on_epoch: Callable[[Epoch], None] = lambda epoch: None,
        on_ephemeris: Callable[[Ephemeris], None] = lambda ephemeris: None,
        on_frame: Callable[[memoryview], None] = lambda frame: None,
        on_progress: Callable[[int], object] = lambda count: None,
        limit_bytes: float = math.inf,
    ) -> None:
        self.file = file
        self.size = 0  # as scouted: a log that is still being written keeps growing
        self.known_time_ns = hint_ns  # a full GPS time near the start, if there is any
        self.epochs = 0  # with those of a base that came in two parts counted twice
        self.week_was_revised = False  # as by a current ephemeris that followed a stale one
        self.station_um: Point | None = None  # the first
        self.station_moves = False
        self.history = StationHistory()  # of a base
        self._is_base = is_base
        self.ionosphere: tuple[int, ...] | None = None  # the first
        self.has_era = hint_ns is not None  # GPS and QZSS send only ten bits of the week
        self._on_ephemeris = on_ephemeris
        self._on_epoch = on_epoch
        self._on_frame = on_frame
        self._leading_noise: int | None = None
        self._previous_ns: int | None = None
        self._elapsed_ns = 0
        self._dated = False
        self._cuts = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._cuts.close)
        calendar = Calendar()
        if hint_ns is not None:
            calendar.hint(hint_ns)
        decoder = StreamDecoder(self, calendar, MOST_SIGNALS, is_base)
        decoder.on_frame = self._note_frame
        self.counters = decoder.counters
        self._feed(decoder, on_progress, limit_bytes)
        self.has_msm1_to_3 = decoder.has_msm1_to_3
        if not self._dated:
            self.known_time_ns = calendar.time_ns
        self._note_damage(decoder.inside_frame)

    def _feed(
        self, decoder: StreamDecoder, on_progress: Callable[[int], object], limit_bytes: float
    ) -> None:
        with self.file.path.open("rb") as stream:
            while self.size < limit_bytes and (block := stream.read(PIECE_BYTES)):
                start = 0
                for end in [*(sync.start() for sync in _SYNC.finditer(block)), len(block)]:
                    self.size += end - start
                    decoder.feed(block[start:end])
                    start = end
                on_progress(len(block))
                if self._leading_noise is None and self.size >= FIRST_FRAME_WITHIN_BYTES:
                    break
        decoder.finish()

    def _note_frame(self, frame: memoryview) -> None:
        if self._leading_noise is None:
            self._leading_noise = self.counters.noise_bytes
        self.has_era |= frame[0] in (UBX, NOVATEL)
        self._on_frame(frame)

    def _note_damage(self, ends_inside: bool) -> None:
        # A text banner before the first frame, as from an NTRIP caster, is no damage.
        if ends_inside or not self.file.head(min(self._leading_noise or 0, 256)).isascii():
            self.file.warn_cut()
        if self.counters.corrupt > 1:  # the rest of a cut frame can look like one
            self.file.warn("damage", f"skipped {self.counters.corrupt} corrupt frames")

    def require_frames(self) -> None:
        if self.counters.frames:
            return
        if is_capture(self.file.path):
            raise UserError(f"{self.file.name} is a board's capture: use `tinyrtk replay CAPTURE`")
        if self.counters.sentences:
            raise UserError(
                f"{self.file.name} holds only NMEA, which has no raw measurements: "
                "log UBX RXM-RAWX and RXM-SFRBX, or RTCM 3 MSM"
            )
        raise UserError(
            f"{self.file.name} is not a recognised log: give UBX, RTCM 3, NovAtel binary or RINEX"
        )

    def on_epoch(self, epoch: Epoch) -> None:
        self.epochs += 1
        self._cuts.write(_CUT.pack(self.size, epoch.time_ns, epoch.has_week))
        if self._previous_ns is not None:
            self._elapsed_ns += nearest(epoch.time_ns - self._previous_ns, 0)
        self._previous_ns = epoch.time_ns
        if epoch.has_week:
            start_ns = epoch.time_ns - self._elapsed_ns
            self.week_was_revised |= self._dated and start_ns != self.known_time_ns
            self.known_time_ns, self._dated = start_ns, True
        if self._is_base:
            self.history.add_epoch(epoch)
        self._on_epoch(epoch)

    def on_ephemeris(self, ephemeris: Ephemeris) -> None:
        self.has_era |= ephemeris.message not in (LNAV, GLONASS_NAV)
        self._on_ephemeris(ephemeris)

    def warn_of_assumed_era(self) -> None:
        self.file.warn(
            "era",
            "has the week only modulo 1024, so its date is taken to lie in 2019 to 2038; "
            "give --date if it does not",
        )

    def on_station(self, position_um: Point, station_id: int) -> None:
        if is_on_earth(position_um):  # a base sends zeros until it has surveyed itself
            self.station_um = self.station_um or position_um
            self.station_moves |= position_um != self.station_um
            self.history.add_position(position_um, station_id)

    def on_ionosphere(self, coefficients: Sequence[int]) -> None:
        self.ionosphere = self.ionosphere or tuple(coefficients)

    def cuts(self) -> Iterator[tuple[int, int]]:
        """Each epoch's time and the offset of its end. With no week known, it counts from 0."""
        previous_ns = self.known_time_ns or WEEK_NS // 2
        position = 0
        while True:
            self._cuts.seek(position)
            block = self._cuts.read(_CUT.size * 1024)
            if not block:
                return
            position += len(block)
            for offset, time_ns, has_week in _CUT.iter_unpack(block):
                previous_ns = time_ns if has_week else nearest(time_ns, previous_ns)
                yield previous_ns, offset

    def read(self, start: int, end: int) -> Iterator[bytes]:
        """Part of the file, in pieces that fit a record."""
        with self.file.path.open("rb") as stream:
            stream.seek(start)
            while start < end and (piece := stream.read(min(end - start, PIECE_BYTES))):
                start += len(piece)
                yield piece


def starts_with_frames(file: PlainFile) -> bool:
    """A quick look, to tell an archive's logs from its other members."""
    return RawLog(PlainFile(file.name, file.path), limit_bytes=2 * PIECE_BYTES).counters.frames > 0
