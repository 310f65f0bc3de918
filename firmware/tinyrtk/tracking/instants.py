"""For a base that sends its systems apart, so that they are of different instants."""

from tinyrtk.signals import SYSTEM_OF, elapsed_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.epoch import Epoch
    from tinyrtk.estimation.residuals import Residuals


def keep_systems(held: "Epoch", systems: int) -> None:
    """Remove all but those whose bit is set."""
    held.keep([at for at in range(held.count) if systems >> SYSTEM_OF[held.satellite[at]] & 1])


def add_systems(held: "Epoch", epoch: "Epoch", systems: int) -> None:
    held.overflow = epoch.overflow
    for index in range(epoch.count):
        if systems >> SYSTEM_OF[epoch.satellite[index]] & 1:
            held.add_from(epoch, index)


def age_slots(
    residuals: "Residuals", held: "Epoch", has_range: bytearray, now_ms: int, longest_ms: int
) -> None:
    """Give each slot its system's age, and leave out those that are too old."""
    for slot, satellite in enumerate(residuals.satellite):
        residuals.age_ms[slot] = age_ms = abs(elapsed_ms(now_ms, held.tag_ms(satellite)))
        if age_ms > longest_ms:
            has_range[slot] = 0
