"""An epoch's result as text that is the same on every runtime of one float width."""

from binascii import crc32, hexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.engine import Engine


def bits_line(engine: "Engine") -> str:
    """Time, status, satellites, position, covariance, ratio, and a CRC-32 of the filter's state.

    Floats appear as their bytes in hexadecimal, because runtimes print decimals differently.
    With a moving base they are the baseline's, and the CRC-32 also covers what is reported.
    """
    solution, floats = engine.solution, engine.kernels.vector(7)
    for index, value in enumerate(solution.covariance_m2):
        floats[index] = value
    floats[6] = solution.ratio
    text, width = hexlify(bytes(floats)).decode(), engine.kernels.bits // 4
    digest = 0
    for buffer in engine.estimator.state_buffers():
        digest = crc32(buffer, digest)
    own = engine.reported
    if own.attitude:
        for index, value in enumerate(own.covariance_m2):
            floats[index] = value
        reported = [own.status, own.reason, own.position_um, sorted(own.attitude.__dict__.items())]
        digest = crc32(repr(reported).encode(), crc32(bytes(floats), digest))
    return "%s %s %s %d %s %s %s %08x" % (
        str(own.time_ns),
        solution.status,
        solution.reason or "-",
        solution.satellites,
        ",".join([str(part) for part in solution.position_um]),
        ",".join([text[index * width : (index + 1) * width] for index in range(6)]),
        text[6 * width :],
        digest,
    )
