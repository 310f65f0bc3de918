"""What every estimator is given: one epoch as small integers about a nearby point."""

from array import array

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

CODE = const(1)  # `code_um` is valid
PHASE = const(2)  # `phase_um` is valid; it implies CODE
NEW_ARC = const(4)  # phase has a new ambiguity; set once, together with PHASE
UNFIXABLE = const(8)  # the ambiguity may be a half integer, or have a bias
TRACKED = const(16)  # the arc goes on, even if this epoch has no phase
CHANNELLED = const(32)  # the group's signals differ in wavelength, and their code in bias
UNCALIBRATED = const(64)  # and the part that their ambiguities share may be hundreds of cycles


def integers(count: int) -> "array[int]":
    return array("i", bytearray(4 * count))


class Residuals:
    """Observed minus modelled at `anchor_um`: rover minus base, or the rover alone.

    A satellite keeps its slot for as long as it is followed, and signal `slot * bands + n` is
    its n-th band, the highest frequency first. With x the antenna's offset from the anchor in
    metres, I the slant ionosphere at L1 and T the zenith troposphere that the models leave:

        code_um  = gradient_ppm . x + clock + wet_mapping_ppm * T + ionosphere_ppm * I
        phase_um = gradient_ppm . x + clock + wet_mapping_ppm * T - ionosphere_ppm * I
                   + wavelength_um * N

    N is small, and its differences within a group are integers. The receivers' clock is the
    same in code and phase unless `clock_stepped`, but has an arbitrary origin at every epoch.
    Signals of different groups also differ by a receiver bias.
    """

    def __init__(self, slots: int, bands: int) -> None:
        self.slots = slots
        self.bands = bands
        self.time_ns = 0
        self.interval_ms = 0  # since the previous call of the estimator; 0 after a reset
        self.anchor_um = [0, 0, 0]
        self.up_ppm = [0, 0, 0]
        self.differential = False
        self.base_age_ms = 0  # never negative
        # How far the base's stated position has moved since the previous call of the estimator,
        # while its antenna stayed. The rover's position moves with it.
        self.base_shift_um = [0, 0, 0]
        self.baseline_m = 0
        self.rise_m = 0  # the anchor's height above the base's
        self.clock_stepped = False

        self.satellite = bytearray(slots)  # 0 where the slot is free
        self.gradient_ppm = integers(3 * slots)
        self.sine_elevation_ppm = integers(slots)
        self.wet_mapping_ppm = integers(slots)
        self.age_ms = integers(slots)  # how stale the base's data is; less between two epochs

        signals = slots * bands
        self.flags = bytearray(signals)
        self.group = integers(signals)  # one system, band and pair of tracking modes
        self.strength_dbhz = bytearray(signals)  # of the weaker receiver; 0 when unknown
        self.wavelength_um = integers(signals)
        self.ionosphere_ppm = integers(signals)
        self.code_um = integers(signals)
        self.phase_um = integers(signals)

    def locate(self, offset_m: "Sequence[float]", position_um: "list[int]") -> None:
        """Fill in the position at an offset from the anchor."""
        for axis in range(3):
            # Whole metres first: int() of a large float is not exact on every runtime.
            whole_m = int(offset_m[axis])
            offset_um = whole_m * 1_000_000 + int((offset_m[axis] - whole_m) * 1_000_000)
            position_um[axis] = self.anchor_um[axis] + offset_um
