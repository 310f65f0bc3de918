"""The geoid's height above the ellipsoid, from the receiver's own position messages."""

import struct

from tinyrtk.compat import const
from tinyrtk.device.coordinates import parse_separation_mm

_NAV_POSLLH = b"\xb5\x62\x01\x02\x1c\x00"
_NAV_PVT = b"\xb5\x62\x01\x07"
_WORST_ACCURACY_MM = const(1_000_000)  # the geoid changes by centimetres over this distance


def separation_mm(frame: memoryview) -> "int | None":
    """What a checked frame or sentence says of it, if anything.

    A receiver with no position sends the separation of latitude 0 and longitude 0.
    """
    head = bytes(frame[:6])
    if head[0] == 0x24 and head[3:] == b"GGA":
        parts = bytes(frame).split(b",")
        try:
            return parse_separation_mm(parts[11].decode()) if int(parts[6]) else None
        except (ValueError, IndexError):
            return None
    if head == _NAV_POSLLH:
        at = 6 + 12
    elif head[:4] == _NAV_PVT and len(frame) >= 8 + 84 and 2 <= frame[6 + 20] <= 4:
        at = 6 + 32
    else:
        return None
    ellipsoidal_mm, sea_level_mm, accuracy_mm = struct.unpack_from("<iiI", frame, at)
    return ellipsoidal_mm - sea_level_mm if accuracy_mm < _WORST_ACCURACY_MM else None
