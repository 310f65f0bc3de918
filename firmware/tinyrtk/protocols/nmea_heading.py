"""The NMEA 0183 sentences of a true heading, and the fields that the status sentence gains."""

from tinyrtk.protocols.nmea import fixed_point_text, sentence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.solution import Attitude, Solution


def _thousandths(value: "int | None") -> str:
    return "" if value is None else fixed_point_text(value, 1000)


def _heading(solution: "Solution") -> str:
    return _thousandths(solution.attitude.heading_mdeg if solution.attitude else None)


def hdt(solution: "Solution") -> str:
    """The field is empty without a heading."""
    return sentence("GNHDT,%s,T" % _heading(solution))


def ths(solution: "Solution") -> str:
    """The mode is A for a heading that was measured, and V without one."""
    heading = _heading(solution)
    return sentence("GNTHS,%s,%s" % (heading, "A" if heading else "V"))


def attitude_fields(attitude: "Attitude") -> "list[str]":
    """Status; east, north and up in metres; heading, its sigma, pitch and its sigma in degrees."""
    is_known = attitude.status != "none"
    line_mm = [(part + 500) // 1_000 if is_known else None for part in attitude.baseline_um]
    heading = [attitude.heading_mdeg, attitude.heading_sigma_mdeg]
    pitch = [attitude.pitch_mdeg, attitude.pitch_sigma_mdeg]
    return [attitude.status] + [_thousandths(value) for value in line_mm + heading + pitch]
