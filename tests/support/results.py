"""Results made by hand, along the X axis from a point on the equator."""

import json
import struct

from tinyrtk_host.replay.runner import FLOATS
from tinyrtk_host.replay.runtimes import Result

RADIUS_UM = 6_378_137_000_000


def result(x_m=0.0, status="fixed", sigma_m=0.01, time_s=0.0):
    fields = {
        "status": status,
        "reason": "" if status == "fixed" else "low-ratio",
        "position_um": [RADIUS_UM + round(x_m * 1e6), 0, 0],
        "time_ns": round(time_s * 1e9),
    }
    return Result(struct.pack(FLOATS, *[sigma_m**2] * 3, 0, 0, 0, 0) + json.dumps(fields).encode())
