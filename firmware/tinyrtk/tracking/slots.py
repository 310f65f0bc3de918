"""Which satellites and bands are followed, within a fixed number of slots."""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOST_LOCK, Epoch
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import BAND_CHOICES, GLONASS_ORIGIN, SYSTEM_LETTERS, SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.lock import LockMonitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.geometry.site import Site
    from tinyrtk.options import Options

NO_BAND = const(255)
_ABSENT_MS = const(10_000)  # a satellite unseen for longer loses its slot
_REVIEW_MS = const(5_000)  # between attempts to replace the worst satellite
# Merit is in thousandths of the sine of the elevation.
_DBHZ_MERIT = const(16)  # for each band with phase, from 20 to 40 dB-Hz
_HIGH_ENOUGH = const(450)  # 27 degrees; the highest satellites alone would be a poor geometry
_UNFIXABLE_SHARE = const(4)  # height counts this much less where no integer can be had
_GLONASS_SHARE = const(2)  # its code is coarser, and its channels' bias costs a satellite
_REPLACEMENT_MARGIN = const(200)


def _sine_ppm(degrees: int) -> int:
    """Bhaskara's approximation, good to a tenth of a degree at the usual masks."""
    product = degrees * (180 - degrees)
    return 4_000 * product // (40_500 - product) * 1_000


class Slots:
    """A satellite keeps its slot until it sets, vanishes or is clearly outclassed."""

    def __init__(self, options: "Options", model: "BroadcastModel", satellite: bytearray) -> None:
        self.satellite = satellite
        self.bands = options.bands
        self.mask_sine_ppm = _sine_ppm(options.elevation_mask_deg)
        signals = options.satellites * options.bands
        self.band = bytearray([NO_BAND] * signals)
        self.rover_lock = LockMonitor(signals)
        self.base_lock = LockMonitor(signals)
        self.left_out = 0  # usable satellites that had no slot at the last review
        self._model = model
        self._systems = [letter in options.systems for letter in SYSTEM_LETTERS]
        self._seen_ms = integers(options.satellites)
        self._reviewed_ms = 0

    def observe(self, lock: LockMonitor, epoch: Epoch, now_ms: int) -> None:
        for signal, band in enumerate(self.band):
            if band != NO_BAND:
                index = epoch.find(self.satellite[signal // self.bands], band)
                lock.observe(signal, epoch, index, now_ms)

    def observe_base(self, epoch: Epoch, fresh: int, now_ms: int) -> None:
        """`fresh` has a bit for each system that is new; the others may only have changed place."""
        lock = self.base_lock
        for signal, band in enumerate(self.band):
            if band != NO_BAND:
                satellite = self.satellite[signal // self.bands]
                index = lock.entry[signal] = epoch.find(satellite, band)
                if index < 0 or fresh >> SYSTEM_OF[satellite] & 1:
                    lock.observe(signal, epoch, index, now_ms)

    def is_shared(self, satellite: int, rover: Epoch, base: "Epoch | None") -> bool:
        """Whether a band that can be used is in both epochs."""
        for rank in range(self.bands):
            if _common_band(satellite, rank, rover, base) != NO_BAND:
                return True
        return False

    def note_slips(self, lock: LockMonitor, epoch: Epoch) -> None:
        """Keep the slip flags of an epoch that is otherwise passed over."""
        for signal, band in enumerate(self.band):
            index = epoch.find(self.satellite[signal // self.bands], band)
            if index >= 0 and epoch.flags[index] & LOST_LOCK:
                lock.broken[signal] = 1

    def clear(self) -> None:
        for slot in range(len(self.satellite)):
            self.release(slot)

    def release(self, slot: int) -> None:
        self.satellite[slot] = 0
        for signal in range(slot * self.bands, (slot + 1) * self.bands):
            self._set_band(signal, NO_BAND)

    def _set_band(self, signal: int, band: int) -> None:
        self.band[signal] = band
        self.rover_lock.forget(signal)
        self.base_lock.forget(signal)

    def is_wanted(self, satellite: int, time_ns: int) -> bool:
        return self._systems[SYSTEM_OF[satellite]] and self._model.usable(satellite, time_ns)

    def revise(self, rover: Epoch, base: "Epoch | None", site: "Site", now_ms: int) -> None:
        """Free the slots of lost satellites and fill them with the best of the others."""
        for slot, satellite in enumerate(self.satellite):
            if not satellite:
                continue
            if self._choose_bands(slot, rover, base, now_ms):
                self._seen_ms[slot] = now_ms
            absent = elapsed_ms(now_ms, self._seen_ms[slot]) > _ABSENT_MS
            if absent or not self.is_wanted(satellite, rover.time_ns):
                self.release(slot)
        review = abs(elapsed_ms(now_ms, self._reviewed_ms)) >= _REVIEW_MS
        if review or not all(self.satellite):
            self._admit(rover, base, site, now_ms, review)
        if review:
            self._reviewed_ms = now_ms

    def _admit(
        self, rover: Epoch, base: "Epoch | None", site: "Site", now_ms: int, review: bool
    ) -> None:
        followed = list(self.satellite)
        waiting = []
        for index in range(rover.count):
            satellite = rover.satellite[index]
            is_first = rover.first_link[satellite] == index + 1
            if is_first and satellite not in followed and self.is_wanted(satellite, rover.time_ns):
                merit = self._merit(satellite, rover, base, site)
                if merit > 0:
                    waiting.append(merit << 8 | satellite)
        waiting.sort()
        if review and waiting and all(followed):
            merits = [self._merit(satellite, rover, base, site) for satellite in followed]
            if min(merits) + _REPLACEMENT_MARGIN < waiting[-1] >> 8:
                self.release(merits.index(min(merits)))
        for slot, satellite in enumerate(self.satellite):
            if waiting and not satellite:
                self.satellite[slot] = waiting.pop() & 255
                self._seen_ms[slot] = now_ms
                self._choose_bands(slot, rover, base, now_ms)
        self.left_out = len(waiting)

    def _merit(self, satellite: int, rover: Epoch, base: "Epoch | None", site: "Site") -> int:
        """What the satellite adds to a fix; zero when it is of no use at all."""
        merit, is_fixable = 0, False
        for rank in range(self.bands):
            band = _common_band(satellite, rank, rover, base)
            if band == NO_BAND:
                continue
            merit += 1
            if _shared(satellite, band, rover, base) & HAS_PHASE:
                index = rover.find(satellite, band)
                flags, strength_dbhz = rover.flags[index], rover.strength_dbhz[index] or 45
                if base is not None:
                    flags |= base.flags[base.find(satellite, band)]
                if base is None or not flags & HALF_CYCLE:
                    merit += _DBHZ_MERIT * max(0, min(strength_dbhz, 40) - 20)
                    is_fixable = True
        if not merit or not site.on_earth:
            return merit
        sine_ppm = self._model.sine_elevation_ppm(satellite, site, rover.time_ns)
        if sine_ppm < self.mask_sine_ppm:
            return 0
        merit += min(sine_ppm // 1_000, _HIGH_ENOUGH) // (1 if is_fixable else _UNFIXABLE_SHARE)
        return merit // _GLONASS_SHARE if satellite > GLONASS_ORIGIN else merit

    def _choose_bands(self, slot: int, rover: Epoch, base: "Epoch | None", now_ms: int) -> bool:
        """A band is kept while both receivers have it. True if the satellite is observed."""
        satellite, observed = self.satellite[slot], False
        for rank in range(self.bands):
            signal = slot * self.bands + rank
            if self.rover_lock.entry[signal] >= 0 and (
                base is None or self.base_lock.entry[signal] >= 0
            ):
                observed = True
                continue
            band = _common_band(satellite, rank, rover, base)
            if band != NO_BAND:
                observed = True
                self._set_band(signal, band)
                self.rover_lock.observe(signal, rover, rover.find(satellite, band), now_ms)
                if base is not None:
                    base_ms = base.tag_ms(satellite)
                    self.base_lock.observe(signal, base, base.find(satellite, band), base_ms)
        return observed


def _shared(satellite: int, band: int, rover: Epoch, base: "Epoch | None") -> int:
    """The flags that both receivers have set for a signal."""
    index = rover.find(satellite, band)
    if index < 0 or base is None:
        return rover.flags[index] if index >= 0 else 0
    other = base.find(satellite, band)
    return rover.flags[index] & base.flags[other] if other >= 0 else 0


def _common_band(satellite: int, rank: int, rover: Epoch, base: "Epoch | None") -> int:
    for band in BAND_CHOICES[rank]:
        if _shared(satellite, band, rover, base) & HAS_CODE:
            return band
    return NO_BAND
