"""What the engine says about one epoch."""

NONE = "none"
SINGLE = "single"
DIFFERENTIAL = "differential"
FLOAT = "float"
FIXED = "fixed"

# Why an epoch is not fixed.
NO_EPHEMERIS = "no-ephemeris"
FEW_SATELLITES = "few-satellites"
INCONSISTENT_CODE = "inconsistent-code"
NO_BASE = "no-base"
NO_BASE_POSITION = "no-base-position"
BASE_POSITION_WRONG = "base-position-wrong"
BASE_MOVED = "base-moved"
BASE_MSM1_TO_3 = "base-msm1-to-3"
BASE_TOO_OLD = "base-too-old"
FEW_COMMON_SATELLITES = "few-common-satellites"
NO_COMMON_BAND = "no-common-band"
FEW_PHASES = "few-phases"
WEAK_FLOAT = "weak-float"
SEARCH_LIMIT = "search-limit"
LOW_RATIO = "low-ratio"
LARGE_RESIDUALS = "large-residuals"
IMPRECISE = "imprecise"
FLOAT_METHOD = "float-method"
BASE_NOT_PAIRED = "base-not-paired"
WRONG_LENGTH = "wrong-length"
MOVING_BASE = "moving-base"  # the baseline is fixed, and the position a standalone one


class Attitude:
    """The line from a moving base to the rover. It has angles only while it is fixed."""

    def __init__(self) -> None:
        self.status = NONE
        self.baseline_um = [0, 0, 0]  # east, north and up
        self.sigma_um = [0, 0, 0]
        self.heading_mdeg: int | None = None  # clockwise from true north
        self.heading_sigma_mdeg: int | None = None
        self.pitch_mdeg: int | None = None  # positive when the rover's antenna is the higher
        self.pitch_sigma_mdeg: int | None = None


class Solution:
    """The engine refills one instance at every epoch: copy what you keep.

    Large quantities are integers, because a 32-bit float cannot hold them to a centimetre.
    Position, velocity and covariance mean nothing while `status` is "none".
    """

    attitude: "Attitude | None" = None  # only with a moving base

    def __init__(self) -> None:
        self.time_ns = 0  # GPS time since 1980-01-06
        self.status = NONE
        self.reason = NO_EPHEMERIS  # empty when fixed
        self.position_um = [0, 0, 0]  # of the antenna, Earth-centred and Earth-fixed
        self.velocity_mm_s = [0, 0, 0]  # the mean since the previous epoch, same axes
        self.covariance_m2: list[float] = [0] * 6  # xx, yy, zz, xy, yz, zx
        self.satellites = 0
        self.hdop_tenths = 0
        self.ratio: float = 0  # second-best over best integer candidate; 0 without a search
        self.base_age_ms = 0  # 0 without a base
        self.baseline_mm = 0
        self.base_station = 0  # the RTCM number of the base in use; 0 if unknown
        self.dropped_signals = 0  # usable ones that found no room, of rover and base together
        self.ratio_is_bound = False  # no second candidate was near, so the true ratio is higher

    def geodetic(self) -> tuple[int, int, int]:
        """Latitude and longitude in nanodegrees, and WGS 84 ellipsoidal height in micrometres."""
        from tinyrtk.geometry.geodesy import to_geodetic

        return to_geodetic(self.position_um)
