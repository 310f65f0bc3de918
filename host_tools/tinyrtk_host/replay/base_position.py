"""Whether a base's log is of use to a rover's, and which position the base is taken to have."""

from typing import NamedTuple

from tinyrtk.options import Options
from tinyrtk.signals import SECOND_NS
from tinyrtk_host.coordinates import Point, distance_m, likely_slip
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.receivers import SAME_EPOCH_NS, RawReceiver, Receiver
from tinyrtk_host.times import span_text

GIVEN_SOURCE = "the command line"
_BASE_DISAGREES_M = 100


class SettledBase(NamedTuple):
    position_um: Point
    source: str
    notes: list[str]


def settle_base(rover: Receiver, base: Receiver, given_um: Point | None) -> SettledBase:
    """Refuses, with a UserError, a base that cannot serve this rover."""
    check_overlap(rover, base)
    own_um, notes = base.position_um, []
    if isinstance(base, RawReceiver):
        own_um = own_um or base.log.station_um
    if given_um is None:
        if own_um is None:
            raise UserError(
                f"no base position: {base.file.name} has no RTCM 1005/1006 or RINEX header "
                "position; give --base-xyz X Y Z or --base-llh LAT LON HEIGHT, "
                "or --mode moving-base for a heading"
            )
        if isinstance(base, RawReceiver) and base.log.station_moves:
            notes.append("the base position changes in its log; the solution follows it")
        return SettledBase(own_um, base.position_source, notes)
    if own_um and (apart_m := distance_m(given_um, own_um)) > _BASE_DISAGREES_M:
        text = f"the given base position is {apart_m:,.0f} m from that in {base.position_source}"
        if slip := likely_slip(given_um, own_um):
            raise UserError(f"{text}: {slip}; correct it or leave it out")
        notes.append(text)
    elif own_um and distance_m(given_um, base.marker_um or own_um) < 0.002 < apart_m:
        notes.append(
            "the given base position is the RINEX marker but is taken as the antenna, "
            f"which the header puts {apart_m:.3f} m away"
        )
    return SettledBase(given_um, GIVEN_SOURCE, notes)


def check_overlap(rover: Receiver, base: Receiver) -> None:
    rover_ns, base_ns = rover.span_ns(), base.span_ns()
    oldest_ns = rover_ns[0] - Options.max_base_age_s * SECOND_NS
    if base_ns[0] > rover_ns[1] + SAME_EPOCH_NS or base_ns[1] < oldest_ns:
        raise UserError(
            f"the logs do not overlap: the rover runs {span_text(*rover_ns)} "
            f"and the base {span_text(*base_ns)} GPS time; give a base log of the rover's time"
        )
