"""The newest observations of each of a base's systems, which need not be of one instant."""

from tinyrtk.compat import const
from tinyrtk.epoch import Epoch
from tinyrtk.signals import SYSTEM_LETTERS, SYSTEM_OF, WEEK_NS, elapsed_ms

_PARTIAL_MS = const(3_000)  # for so long, a whole old system beats a small part of a new one
_HALF_WEEK_NS = WEEK_NS // 2


def nearest_week(time_ns: int, near_ns: int) -> int:
    apart_ns = near_ns - time_ns
    if abs(apart_ns) < _HALF_WEEK_NS:
        return time_ns
    return time_ns + (apart_ns + _HALF_WEEK_NS) // WEEK_NS * WEEK_NS


class BaseEpoch(Epoch):
    """`time_ns` and `time_ms` are the newest tags; each system has its own as well.

    Signals are differenced only within a system, so one instant for each system is enough.
    """

    def __init__(self, capacity: int, longest_ms: int) -> None:
        super().__init__(capacity)
        systems = len(SYSTEM_LETTERS)
        self.time_ms = 0
        self.system_ns = [0] * systems
        self.system_ms = [0] * systems
        self.sizes = [0] * systems  # signals
        self.was_partial = False  # the last merge passed over a system
        self.has_instants = False  # it kept an older system
        self._longest_ms = longest_ms
        self._keep_ms = [longest_ms] * systems  # how long each is waited for

    def tag_ms(self, satellite: int) -> int:
        return self.system_ms[SYSTEM_OF[satellite]]

    def date(self, near_ns: int) -> None:
        """Take the week from a nearby time, because a base's stream may not tell one."""
        self.time_ns = nearest_week(self.time_ns, near_ns)
        for system in range(len(self.sizes)):
            time_ns = self.system_ns[system]
            if self.sizes[system] and time_ns != self.time_ns:
                self.system_ns[system] = nearest_week(time_ns, self.time_ns)

    def merge(self, epoch: Epoch, now_ms: int) -> int:
        """Take the systems in which `epoch` has news; returns a bit for each of them."""
        sizes, system_of = [0] * len(self.sizes), SYSTEM_OF
        for satellite in epoch.satellite[: epoch.count]:
            sizes[system_of[satellite]] += 1
        fresh = kept = offered = 0
        for system in range(len(sizes)):
            size, held = sizes[system], self.sizes[system]
            if not (size or held):
                continue
            age_ms = elapsed_ms(now_ms, self.system_ms[system])
            offered |= (size > 0) << system
            if not held or abs(age_ms) > self._longest_ms:
                is_news, is_kept = size > 0, False
            else:
                # Not a repeat, nor what a lost message has left of a system.
                least = held + 1 if not age_ms else (held + 1) // 2 if age_ms < _PARTIAL_MS else 1
                is_news = size >= least
                is_kept = not is_news and age_ms <= self._keep_ms[system]
                if is_news and age_ms:
                    self._keep_ms[system] = max(_PARTIAL_MS, age_ms * 5 // 2)
            fresh |= is_news << system
            kept |= is_kept << system
            if is_news:
                self.system_ns[system], self.system_ms[system] = epoch.time_ns, now_ms
        self.was_partial = fresh != offered
        if fresh:
            if kept or self.was_partial:
                from tinyrtk.tracking.instants import add_systems

                self.keep_systems(kept)
                add_systems(self, epoch, fresh)
            else:
                self.copy_from(epoch)
            self.time_ns, self.has_week = epoch.time_ns, epoch.has_week
            self.time_ms, self.has_instants = now_ms, kept != 0
            for system in range(len(sizes)):
                if not kept >> system & 1:
                    self.sizes[system] = sizes[system] * (fresh >> system & 1)
        return fresh

    def keep_systems(self, systems: int) -> None:
        """Remove all but those whose bit is set."""
        if systems:
            from tinyrtk.tracking.instants import keep_systems

            keep_systems(self, systems)
        else:
            self.keep([])
        for system in range(len(self.sizes)):
            self.sizes[system] *= systems >> system & 1
