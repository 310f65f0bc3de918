"""Which satellites and bands are followed, within a fixed number of slots."""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOST_LOCK, Epoch
from tinyrtk.signals import BAND_CHOICES, GLONASS_ORIGIN, SYSTEM_LETTERS, SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.lock import ALL_SYSTEMS, LockMonitor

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
# Starting a satellite costs three times as much as following it, so an epoch may fill only a
# share of the slots, which are as many as the processor can follow. Ten will do for a first fix.
_NEW_EIGHTHS = const(5)
_FEWEST_NEW = const(10)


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
        self.rover_lock = LockMonitor(satellite, self.band)
        self.base_lock = LockMonitor(satellite, self.band)
        self.left_out = 0  # usable satellites that had no slot at the last review
        self.are_filling = False  # some satellites have to wait for the next epoch
        self.model = model
        self.checked_s = -1  # when the orbits were found usable; whoever changes one clears it
        self._systems = [letter in options.systems for letter in SYSTEM_LETTERS]
        self._seen_ms = [0] * options.satellites
        self._reviewed_ms = 0
        self._most_new = options.satellites
        if options.fills_gradually:
            self._most_new = max(_FEWEST_NEW, options.satellites * _NEW_EIGHTHS // 8)

    def observe_rover(self, epoch: Epoch, now_ms: int) -> None:
        self.rover_lock.observe(epoch, now_ms, ALL_SYSTEMS, 0, len(self.band))

    def observe_base(self, epoch: Epoch, fresh: int, now_ms: int) -> None:
        """`fresh` has a bit for each system that is new."""
        self.base_lock.observe(epoch, now_ms, fresh, 0, len(self.band))

    def can_use(
        self, satellite: int, rover: Epoch, base: "Epoch | None", site: "Site | None"
    ) -> bool:
        """Whether it has an orbit and a band in both epochs, and is above the mask at any site."""
        coded, time_ns = _coded_bands(satellite, rover, base), rover.time_ns
        if not self.is_wanted(satellite, time_ns) or not coded:
            return False
        if self.bands == 1 and _first_band(coded, 0) == NO_BAND:
            return False
        return (
            not site
            or self.model.sine_elevation_ppm(satellite, site, time_ns) >= self.mask_sine_ppm
        )

    def note_slips(self, epoch: Epoch) -> None:
        """Keep the slip flags of a base's epoch that is otherwise passed over."""
        for signal, band in enumerate(self.band):
            index = epoch.find(self.satellite[signal // self.bands], band)
            if index >= 0 and epoch.flags[index] & LOST_LOCK:
                self.base_lock.broken[signal] = 1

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
        return self._systems[SYSTEM_OF[satellite]] and self.model.usable(satellite, time_ns)

    def revise(self, rover: Epoch, base: "Epoch | None", site: "Site", now_ms: int) -> None:
        """Free the slots of lost satellites and fill them with the best of the others."""
        satellites, seen_ms, bands, usable = (
            self.satellite,
            self._seen_ms,
            self.bands,
            self.model.usable,
        )
        own, time_ns = self.rover_lock.entry, rover.time_ns
        other = self.base_lock.entry if base else own
        # Broadcast orbits, which a base implies, end on a whole second.
        is_checked = base and self.checked_s == now_ms // 1_000
        self.checked_s = now_ms // 1_000 if base else -1
        for slot in range(len(satellites)):
            satellite = satellites[slot]
            if not satellite:
                continue
            first = slot * bands
            last = first + bands - 1
            is_whole = own[first] | own[last] | other[first] | other[last] >= 0
            if is_whole or self._choose_bands(slot, rover, base, now_ms):
                seen_ms[slot] = now_ms
            elif elapsed_ms(now_ms, seen_ms[slot]) > _ABSENT_MS:
                satellite = 0
            if not (satellite and (is_checked or usable(satellite, time_ns))):
                self.release(slot)
        review = abs(elapsed_ms(now_ms, self._reviewed_ms)) >= _REVIEW_MS
        if review or not all(self.satellite):
            self._admit(rover, base, site, now_ms, review)
        if review:
            self._reviewed_ms = now_ms

    def _admit(
        self, rover: Epoch, base: "Epoch | None", site: "Site", now_ms: int, review: bool
    ) -> None:
        followed, waiting, next_link = list(self.satellite), [], rover.next_link
        for index in range(rover.count):
            if next_link[index]:
                continue  # a satellite's chain has one end
            satellite = rover.satellite[index]
            if satellite not in followed and self.is_wanted(satellite, rover.time_ns):
                merit = self._merit(satellite, rover, base, site)
                if merit > 0:
                    waiting.append(merit << 8 | satellite)
        waiting.sort()
        if review and waiting and all(followed):
            merits = [self._merit(satellite, rover, base, site) for satellite in followed]
            if min(merits) + _REPLACEMENT_MARGIN < waiting[-1] >> 8:
                self.release(merits.index(min(merits)))
        room = self._most_new
        for slot in range(len(followed)):
            if waiting and room and not self.satellite[slot]:
                room -= 1
                self.satellite[slot] = waiting.pop() & 255
                self._seen_ms[slot] = now_ms
                self._choose_bands(slot, rover, base, now_ms)
        free = list(self.satellite).count(0)
        self.left_out, self.are_filling = max(0, len(waiting) - free), bool(waiting and free)

    def _merit(self, satellite: int, rover: Epoch, base: "Epoch | None", site: "Site") -> int:
        """What the satellite adds to a fix; zero when it is of no use at all."""
        merit, is_fixable, coded = 0, False, _coded_bands(satellite, rover, base)
        for rank in range(self.bands):
            band = _first_band(coded, rank)
            if band == NO_BAND:
                continue
            merit += 1
            index = rover.find(satellite, band)
            own = rover.flags[index]
            other = base.flags[base.find(satellite, band)] if base else own
            if own & other & HAS_PHASE and not (base and (own | other) & HALF_CYCLE):
                merit += _DBHZ_MERIT * max(0, min(rover.strength_dbhz[index] or 45, 40) - 20)
                is_fixable = True
        if not merit or not site.on_earth:
            return merit
        sine_ppm = self.model.sine_elevation_ppm(satellite, site, rover.time_ns)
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
            band = _first_band(_coded_bands(satellite, rover, base), rank)
            if band != NO_BAND:
                observed = True
                self._set_band(signal, band)
                self.rover_lock.observe(rover, now_ms, ALL_SYSTEMS, signal, signal + 1)
                if base:
                    base_ms = base.tag_ms(satellite)
                    self.base_lock.observe(base, base_ms, ALL_SYSTEMS, signal, signal + 1)
        return observed


def _coded_bands(satellite: int, epoch: Epoch, other: "Epoch | None") -> int:
    """A bit for each band on which a satellite has a code, in both epochs if there are two."""
    bands, link = 0, epoch.first_link[satellite]
    while link:
        link -= 1
        if epoch.flags[link] & HAS_CODE:
            bands |= 1 << epoch.band[link]
        link = epoch.next_link[link]
    return bands & _coded_bands(satellite, other, None) if other else bands


def _first_band(bands: int, rank: int) -> int:
    for band in BAND_CHOICES[rank]:
        if bands >> band & 1:
            return band
    return NO_BAND
