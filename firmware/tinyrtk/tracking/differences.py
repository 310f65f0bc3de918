"""Rover minus base minus model, less the clocks and whole cycles: the signals of `Residuals`."""

from tinyrtk.compat import const, machine_words
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE
from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE, TRACKED, UNFIXABLE, integers
from tinyrtk.signals import (
    FREQUENCY_KHZ,
    G1,
    L1,
    L2,
    LIGHT_M_S,
    SYSTEM_OF,
    WEEK_MS,
    is_geostationary,
)
from tinyrtk.tracking.excess import FAR_UM, Excess, longs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.lock import LockMonitor
    from tinyrtk.tracking.receiver import Receiver
    from tinyrtk.tracking.slots import Slots

_LIGHT_MM_S = LIGHT_M_S * 1_000  # over a frequency in kHz, a wavelength in micrometres
_WAVELENGTH_UM = [(_LIGHT_MM_S + khz // 2) // khz for khz in FREQUENCY_KHZ]
IONOSPHERE_PPM = [1_000_000 * FREQUENCY_KHZ[L1] ** 2 // khz**2 for khz in FREQUENCY_KHZ]
_CODELESS_MODES = tuple(b"WPYD")
_WEAKEST_PHASE_DBHZ = const(28)  # below it, tracking loops drift and lock falsely
_LARGEST_CODE_UM = const(600_000_000)
_DIVERGENCE_UM = const(200_000_000)  # phase this far from code has jumped
_STEP_UM = const(_DIVERGENCE_UM // 2)  # and if most are this far, a clock has
_PHASE_GAP_MS = const(10_000)  # an arc survives this long without phase, if lock was kept


class Differences:
    """Fills the signal arrays of a `Residuals`, and owns the arcs."""

    def __init__(self, residuals: "Residuals", slots: "Slots", model: "BroadcastModel") -> None:
        signals = len(residuals.flags)
        self.channels: Any = None  # what GLONASS needs, from its first signal on
        self.stated_lags_um: Any = None  # the rover's and the base's RTCM 1230
        self._residuals = residuals
        self._slots = slots
        self._model = model
        self._excess = Excess(signals, residuals.bands)
        self._codes_um = integers(signals)  # of the signals that both receivers have, in a row
        self._phases_um = integers(signals)
        self._phase_offsets_um = longs(signals)  # whole cycles, and the phase's clock
        self._phase_clock_um = 0  # by how much that has left the code's
        self._phase_seen_ms = integers(signals)
        self._is_codeless = bytearray(signals)

    def form(
        self,
        rover: "Receiver",
        epoch: "Epoch",
        base: "Any",
        other: "Epoch",
        lock: "LockMonitor",
        now_ms: int,
    ) -> None:
        """`base` has ranges as a `Receiver` does; `other` and `lock` are the base's too."""
        excess, ages_ms = self._excess, self._residuals.age_ms
        if self.channels:
            self.channels.check()
        self._pair(rover, epoch, base, other, lock)
        excess.other_entry = lock.entry
        excess.ranges_um, excess.other_ranges_um = rover.ranges_um, base.ranges_um
        count = excess.fill(self._codes_um, epoch.code_um, other.code_um, None)
        codes_um = sorted(self._codes_um[:count]) or [0]
        clock_um = codes_um[count // 2]
        # What is FAR_UM from the origin must also be too far from the clock to be of use.
        is_far = codes_um[-1] == FAR_UM or abs(clock_um) >= FAR_UM - _LARGEST_CODE_UM - _STEP_UM
        if is_far or min(ages_ms) != max(ages_ms):
            from tinyrtk.tracking.clocks import level_codes

            clock_um = 0
            level_codes(self._codes_um, excess, self._residuals, epoch, other)
        excess.fill(self._phases_um, epoch.phase_um, other.phase_um, self._phase_offsets_um)
        self._residuals.clock_stepped = False
        if doubted := self._store(clock_um, now_ms):
            self._review_arcs(epoch, other, doubted)
        if self.channels:
            self.channels.mark()

    @machine_words
    def _pair(
        self, rover: "Receiver", epoch: "Epoch", base: "Any", other: "Epoch", lock: "LockMonitor"
    ) -> None:
        """Choose the signals that both receivers have, and flag what they offer."""
        residuals, own_lock = self._residuals, rover.lock
        flags: bytearray = residuals.flags
        groups: Words = residuals.group
        strengths_dbhz: bytearray = residuals.strength_dbhz
        bands: int = residuals.bands
        paired: Words = self._excess.entry
        is_codeless: bytearray = self._is_codeless
        own_entry: Words = own_lock.entry
        own_broken: bytearray = own_lock.broken
        own_ranges: bytearray = rover.has_range
        own_flags: bytearray = epoch.flags
        own_modes: bytearray = epoch.mode
        own_dbhz: bytearray = epoch.strength_dbhz
        its_entry: Words = lock.entry
        its_broken: bytearray = lock.broken
        its_ranges: bytearray = base.has_range
        its_flags: bytearray = other.flags
        its_modes: bytearray = other.mode
        its_dbhz: bytearray = other.strength_dbhz
        for signal in range(len(residuals.flags)):
            own, its, slot = own_entry[signal], its_entry[signal], signal >> bands - 1
            found = flags[signal] & (TRACKED | UNFIXABLE)
            both = 0
            if own | its >= 0 and own_ranges[slot] and its_ranges[slot]:
                both = own_flags[own] & its_flags[its]
            if both & HAS_CODE:
                modes = own_modes[own] << 8 | its_modes[its]
                if own_broken[signal] or groups[signal] >> 8 != modes:
                    self._describe(signal, modes)
                dbhz = own_dbhz[own]
                if not dbhz or 0 < its_dbhz[its] < dbhz:
                    dbhz = its_dbhz[its]
                if is_codeless[signal]:  # that lowers the reported strength more than the quality
                    dbhz = max(dbhz, strengths_dbhz[signal - 1] - 3)
                strengths_dbhz[signal] = dbhz
                found = found & TRACKED | CODE
                if (own_flags[own] | its_flags[its]) & HALF_CYCLE:
                    found |= UNFIXABLE
                if both & HAS_PHASE and not 0 < dbhz < _WEAKEST_PHASE_DBHZ:
                    found |= PHASE
            else:
                own = -1
            if own_broken[signal] | its_broken[signal]:
                found &= ~TRACKED
            paired[signal] = own
            flags[signal] = found

    def _describe(self, signal: int, modes: int) -> None:
        """Set what holds for a whole arc, and end the last one."""
        residuals, band = self._residuals, self._slots.band[signal]
        satellite = residuals.satellite[signal // residuals.bands]
        # Signals that differ in tracking mode may differ by a fraction of a cycle.
        group = modes << 8 | band << 3 | is_geostationary(satellite) << 2 | SYSTEM_OF[satellite]
        residuals.group[signal] = group
        residuals.wavelength_um[signal] = _WAVELENGTH_UM[band]
        residuals.ionosphere_ppm[signal] = IONOSPHERE_PPM[band]
        self._slots.rover_lock.broken[signal] = 1
        self._is_codeless[signal] = band == L2 and (
            modes & 255 in _CODELESS_MODES or modes >> 8 in _CODELESS_MODES
        )
        if band >= G1:
            if not self.channels:
                from tinyrtk.tracking.channels import Channels

                self.channels = Channels(residuals, self._slots, self._model, self.stated_lags_um)
            self.channels.describe(signal, satellite)

    @machine_words
    def _store(self, clock_um: int, now_ms: int) -> int:
        """A phase in doubt only gets NEW_ARC. Returns all the flags that those have."""
        residuals = self._residuals
        flags: bytearray = residuals.flags
        stored_codes_um: Words = residuals.code_um
        stored_phases_um: Words = residuals.phase_um
        codes_um: Words = self._codes_um
        phases_um: Words = self._phases_um
        seen_ms: Words = self._phase_seen_ms
        doubted = at = code_um = phase_um = 0
        for signal in range(len(residuals.flags)):
            found = flags[signal]
            if found & CODE:
                code_um = codes_um[at] - clock_um
                phase_um = phases_um[at] - clock_um
                at += 1
                if abs(code_um) < _LARGEST_CODE_UM:
                    stored_codes_um[signal] = code_um
                else:
                    found &= ~(CODE | PHASE)
            if found & PHASE:
                seen_ms[signal] = now_ms
                if found & TRACKED and abs(phase_um - code_um) <= _STEP_UM:
                    stored_phases_um[signal] = phase_um
                else:
                    found |= NEW_ARC
                    doubted |= found
            elif (now_ms - seen_ms[signal] + WEEK_MS // 2) % WEEK_MS > WEEK_MS // 2 + _PHASE_GAP_MS:
                found &= ~TRACKED
            flags[signal] = found
        return doubted

    def _review_arcs(self, epoch: "Epoch", other: "Epoch", doubted: int) -> None:
        """Start an arc for each phase in doubt, unless it goes on after all."""
        residuals, slots, offsets_um = self._residuals, self._slots, self._phase_offsets_um
        flags, excess = residuals.flags, self._excess
        if doubted & TRACKED:
            from tinyrtk.tracking.clocks import follow_phase_step_um

            step_um = follow_phase_step_um(offsets_um, excess, flags, epoch, other, _STEP_UM)
            residuals.clock_stepped = step_um != 0
            self._phase_clock_um += step_um
        for signal in range(len(flags)):
            if not flags[signal] & (PHASE if residuals.clock_stepped else NEW_ARC):
                continue
            lead_um = excess.lead_um(signal, epoch, other)
            flags[signal] &= ~NEW_ARC
            if not flags[signal] & TRACKED or abs(lead_um - offsets_um[signal]) > _DIVERGENCE_UM:
                whole_um = self._whole_cycles_um(signal, lead_um - self._phase_clock_um)
                offsets_um[signal] = whole_um + self._phase_clock_um
                flags[signal] |= TRACKED | NEW_ARC
                slots.rover_lock.broken[signal] = slots.base_lock.broken[signal] = 0
            residuals.phase_um[signal] = lead_um - offsets_um[signal] + residuals.code_um[signal]

    def _whole_cycles_um(self, signal: int, lead_um: int) -> int:
        band = self._slots.band[signal]
        if band >= G1:
            whole_um: int = self.channels.start_arc(signal, lead_um)
            return whole_um
        cycles = (lead_um * FREQUENCY_KHZ[band] + _LIGHT_MM_S // 2) // _LIGHT_MM_S
        return cycles * _LIGHT_MM_S // FREQUENCY_KHZ[band]
