"""Rover minus base minus model, with clocks and whole cycles taken out so that it is small."""

from array import array

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, Epoch
from tinyrtk.estimation.residuals import (
    CODE,
    NEW_ARC,
    PHASE,
    TRACKED,
    UNFIXABLE,
    Residuals,
    integers,
)
from tinyrtk.signals import (
    FREQUENCY_KHZ,
    G1,
    L1,
    L2,
    LIGHT_M_S,
    SYSTEM_OF,
    elapsed_ms,
    is_geostationary,
)
from tinyrtk.tracking.base_watch import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.base import Base
    from tinyrtk.tracking.receiver import Receiver
    from tinyrtk.tracking.slots import Slots

_LIGHT_MM_S = LIGHT_M_S * 1_000  # over a frequency in kHz, a wavelength in micrometres
_WAVELENGTH_UM = [(_LIGHT_MM_S + khz // 2) // khz for khz in FREQUENCY_KHZ]
_IONOSPHERE_PPM = [1_000_000 * FREQUENCY_KHZ[L1] ** 2 // khz**2 for khz in FREQUENCY_KHZ]
_CODELESS_MODES = tuple(b"WPYD")
_WEAKEST_PHASE_DBHZ = const(28)  # below it, tracking loops drift and lock falsely
_LARGEST_CODE_UM = const(600_000_000)
_DIVERGENCE_UM = const(200_000_000)  # phase this far from code has jumped
_PHASE_GAP_MS = const(10_000)  # an arc survives this long without phase, if lock was kept


class Differences:
    """Fills the signal arrays of a `Residuals`, and owns the arcs."""

    def __init__(self, residuals: Residuals, slots: "Slots", model: "BroadcastModel") -> None:
        signals = len(residuals.flags)
        self.ionosphere_um = integers(residuals.slots)  # modelled, when there is no base
        self.channels: Any = None  # what GLONASS needs, from its first signal on
        self.stated_lags_um: Any = None  # the rover's and the base's RTCM 1230
        self._residuals = residuals
        self._slots = slots
        self._model = model
        self._whole_cycles_um = array("q", bytearray(8 * signals))
        self._phase_seen_ms = integers(signals)
        self._phase_clock_um = 0  # by how much the phase's clock has left the code's

    def form(
        self, rover: "Receiver", epoch: Epoch, base: "Base | None", now_ms: int, gains_um: "Any"
    ) -> None:
        """`gains_um`, if any, is what each of the base's signals has gained since its epoch."""
        residuals = self._residuals
        codes_um: list[int | None] = [None] * len(residuals.flags)
        phases_um: list[int | None] = [None] * len(residuals.flags)
        instants: dict[int, list[int]] = {}  # the signals, by the age of the base's epoch
        for slot, range_um in enumerate(rover.ranges_um):
            base_range_um = 0 if base is None else base.ranges_um[slot]
            if range_um is None or base_range_um is None:
                continue
            range_um -= base_range_um
            signals = instants.setdefault(residuals.age_ms[slot], [])
            for signal in range(slot * residuals.bands, (slot + 1) * residuals.bands):
                index = rover.lock.entry[signal]
                if base is not None:
                    pair = self._between(signal, epoch, index, base.epoch, base.lock.entry[signal])
                else:
                    pair = self._alone(signal, epoch, index, rover)
                if pair[0] is not None:
                    model_um = range_um + gains_um[signal] if gains_um else range_um
                    codes_um[signal] = pair[0] - model_um
                    signals.append(signal)
                    if pair[1] is not None:
                        phases_um[signal] = pair[1] - model_um
        clocks_um = [0] * len(codes_um)
        for signals in instants.values():  # the base's clock is another at each instant
            clock_um = median([codes_um[signal] or 0 for signal in signals])
            for signal in signals:
                clocks_um[signal] = clock_um
        self._store_codes(codes_um, clocks_um)
        self._store_phases(phases_um, clocks_um, now_ms)
        if self.channels:
            self.channels.mark()

    def _describe(self, signal: int, flags: int, modes: int, strength_dbhz: int) -> None:
        residuals, band = self._residuals, self._slots.band[signal]
        satellite = residuals.satellite[signal // residuals.bands]
        # Signals that differ in tracking mode may differ by a fraction of a cycle.
        group = modes << 8 | band << 3 | is_geostationary(satellite) << 2 | SYSTEM_OF[satellite]
        if group != residuals.group[signal]:
            residuals.group[signal] = group
            self._slots.rover_lock.broken[signal] = 1
        residuals.wavelength_um[signal] = _WAVELENGTH_UM[band]
        residuals.ionosphere_ppm[signal] = _IONOSPHERE_PPM[band]
        if band >= G1:
            if not self.channels:
                from tinyrtk.tracking.channels import Channels

                self.channels = Channels(residuals, self._slots, self._model, self.stated_lags_um)
            self.channels.describe(signal, satellite)
        if band == L2 and (modes & 255 in _CODELESS_MODES or modes >> 8 in _CODELESS_MODES):
            # Tracking without the code lowers the reported strength far more than the quality.
            strength_dbhz = max(strength_dbhz, residuals.strength_dbhz[signal - 1] - 3)
        residuals.strength_dbhz[signal] = strength_dbhz
        residuals.flags[signal] &= TRACKED
        if flags & HALF_CYCLE:
            residuals.flags[signal] |= UNFIXABLE

    def _between(
        self, signal: int, rover: Epoch, index: int, base: Epoch, other: int
    ) -> "tuple[int | None, int | None]":
        if index < 0 or other < 0:
            return None, None
        both = rover.flags[index] & base.flags[other]
        if not both & HAS_CODE:
            return None, None
        weaker_dbhz, base_dbhz = rover.strength_dbhz[index], base.strength_dbhz[other]
        if 0 < base_dbhz < weaker_dbhz or not weaker_dbhz:
            weaker_dbhz = base_dbhz
        self._describe(
            signal,
            rover.flags[index] | base.flags[other],
            rover.mode[index] << 8 | base.mode[other],
            weaker_dbhz,
        )
        code_um = rover.code_um[index] - base.code_um[other]
        return code_um, rover.phase_um[index] - base.phase_um[other] if both & HAS_PHASE else None

    def _alone(
        self, signal: int, epoch: Epoch, index: int, rover: "Receiver"
    ) -> "tuple[int | None, int | None]":
        if index < 0 or not epoch.flags[index] & HAS_CODE:
            return None, None
        self._describe(signal, epoch.flags[index], epoch.mode[index], epoch.strength_dbhz[index])
        slot, band = signal // self._slots.bands, epoch.band[index]
        satellite = epoch.satellite[index]
        delay_um = self.ionosphere_um[slot] * _IONOSPHERE_PPM[band] // 1_000_000
        code_um = epoch.code_um[index] - delay_um - self._model.code_delay_um(satellite, band)
        if not epoch.flags[index] & HAS_PHASE:
            return code_um, None
        advance_um = self._model.phase_advance_um(slot, satellite, band, rover.site)
        return code_um, epoch.phase_um[index] + delay_um - advance_um

    def _store_codes(self, codes_um: "list[int | None]", clocks_um: "list[int]") -> None:
        residuals, slots = self._residuals, self._slots
        for signal, code_um in enumerate(codes_um):
            flags = residuals.flags[signal] & (TRACKED | UNFIXABLE)
            if slots.rover_lock.broken[signal] or (
                residuals.differential and slots.base_lock.broken[signal]
            ):
                flags &= ~TRACKED
            if code_um is not None:
                code_um -= clocks_um[signal]
                if abs(code_um) < _LARGEST_CODE_UM:
                    residuals.code_um[signal] = code_um
                    flags |= CODE
            residuals.flags[signal] = flags

    def _store_phases(
        self, phases_um: "list[int | None]", clocks_um: "list[int]", now_ms: int
    ) -> None:
        residuals, flags = self._residuals, self._residuals.flags
        leads_um = []
        for signal, phase_um in enumerate(phases_um):
            is_weak = 0 < residuals.strength_dbhz[signal] < _WEAKEST_PHASE_DBHZ
            if phase_um is not None and flags[signal] & CODE and not is_weak:
                phase_um -= clocks_um[signal] + self._phase_clock_um + self._whole_cycles_um[signal]
                phases_um[signal] = phase_um
                flags[signal] |= PHASE
                if flags[signal] & TRACKED:
                    leads_um.append(phase_um - residuals.code_um[signal])
            elif elapsed_ms(now_ms, self._phase_seen_ms[signal]) > _PHASE_GAP_MS:
                flags[signal] &= ~TRACKED
        # Some receivers step their clock in the code or in the phase alone.
        step_um = median(leads_um)
        residuals.clock_stepped = abs(step_um) > _DIVERGENCE_UM // 2
        if residuals.clock_stepped:
            self._phase_clock_um += step_um
        else:
            step_um = 0
        for signal, phase_um in enumerate(phases_um):
            if phase_um is not None and flags[signal] & PHASE:
                self._store_phase(signal, phase_um - step_um)
                self._phase_seen_ms[signal] = now_ms

    def _store_phase(self, signal: int, phase_um: int) -> None:
        residuals, slots = self._residuals, self._slots
        code_um = residuals.code_um[signal]
        if not residuals.flags[signal] & TRACKED or abs(phase_um - code_um) > _DIVERGENCE_UM:
            phase_um += self._whole_cycles_um[signal]
            if slots.band[signal] >= G1:
                whole_um = self.channels.start_arc(signal, phase_um - code_um)
            else:
                frequency_khz = FREQUENCY_KHZ[slots.band[signal]]
                cycles = ((phase_um - code_um) * frequency_khz + _LIGHT_MM_S // 2) // _LIGHT_MM_S
                whole_um = cycles * _LIGHT_MM_S // frequency_khz
            self._whole_cycles_um[signal] = whole_um
            phase_um -= whole_um
            residuals.flags[signal] |= TRACKED | NEW_ARC
            slots.rover_lock.broken[signal] = slots.base_lock.broken[signal] = 0
        residuals.phase_um[signal] = phase_um
