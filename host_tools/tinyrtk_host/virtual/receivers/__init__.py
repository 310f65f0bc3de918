"""Receivers that start at their factory settings and send raw data only when told how."""

from tinyrtk_host.virtual.receivers.quectel import Lc29h, Lc29hEa, Lg290p
from tinyrtk_host.virtual.receivers.stand_in import StandIn
from tinyrtk_host.virtual.receivers.ublox import F9p, M8t
from tinyrtk_host.virtual.receivers.unicore import Um980

RECEIVERS: dict[str, type[StandIn]] = {
    "f9p": F9p,
    "m8t": M8t,
    "lc29h": Lc29h,
    "lc29h-ea": Lc29hEa,
    "lg290p": Lg290p,
    "um980": Um980,
}
