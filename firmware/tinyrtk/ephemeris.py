"""A broadcast ephemeris as integers, at the finest scale that any of the systems sends."""

from array import array

from tinyrtk.compat import const

# Indices into `Ephemeris.values`. Times are GPS seconds since 1980-01-06, for BeiDou too.
TOE = const(0)  # s
TOC = const(1)  # s
AF0 = const(2)  # 2^-34 s
AF1 = const(3)  # 2^-50 s/s
AF2 = const(4)  # 2^-66 s/s^2
SQRT_A = const(5)  # 2^-19 m^0.5
ECCENTRICITY = const(6)  # 2^-33
M0 = const(7)  # 2^-31 semicircle
OMEGA0 = const(8)  # 2^-31 semicircle, at the start of the system's own week
I0 = const(9)  # 2^-31 semicircle
PERIGEE = const(10)  # 2^-31 semicircle
DELTA_N = const(11)  # 2^-43 semicircle/s
OMEGA_DOT = const(12)  # 2^-43 semicircle/s
I_DOT = const(13)  # 2^-43 semicircle/s
CUC = const(14)  # 2^-31 rad
CUS = const(15)  # 2^-31 rad
CIC = const(16)  # 2^-31 rad
CIS = const(17)  # 2^-31 rad
CRC = const(18)  # 2^-6 m
CRS = const(19)  # 2^-6 m
GROUP_DELAY = const(20)  # ps: TGD, BeiDou's TGD1, or Galileo's BGD E1-E5a
SECOND_GROUP_DELAY = const(21)  # ps: BeiDou's TGD2, or Galileo's BGD E1-E5b
FIELDS = const(22)
# GLONASS sends a state at TOE instead of elements. Its times and clock are as above, and its
# first group delay is that of G2 after G1.
POSITION = const(5)  # x, y, z in 2^-11 km
VELOCITY = const(8)  # in 2^-20 km/s
ACCELERATION = const(11)  # by the Sun and the Moon, in 2^-30 km/s^2
CHANNEL = const(14)

ERA_S = const(1024 * 604_800)  # GPS's week number repeats, so times are compared modulo this

# The navigation message that an ephemeris came from.
LNAV = const(0)
INAV = const(1)
FNAV = const(2)
BEIDOU_NAV = const(3)
GLONASS_NAV = const(4)


class Ephemeris:
    """Decoders reuse their instance, so whoever keeps an ephemeris copies it."""

    def __init__(self) -> None:
        self.satellite = 0
        self.message = LNAV
        self.issue = 0
        self.healthy = False
        self.values = array("q", bytearray(8 * FIELDS))
