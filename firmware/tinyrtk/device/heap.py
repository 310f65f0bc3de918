"""Care of a small heap whose objects never move."""

import gc
import sys

from tinyrtk.compat import const

_PACKING_BYTES = const(8_192)  # less leaves hardly fewer holes, and a restart takes seconds longer
_UNTOUCHED_BYTES = const(32 * 1_024)  # room for the largest matrix of 24 satellites on two bands
_UNLIMITED_BYTES = const(1 << 29)
_FIRST_COUNT_EPOCHS = const(3)  # by then, the decoders that a stream needs have been imported
_COUNT_EVERY_EPOCHS = const(20)


def free_bytes() -> int:
    """Collects garbage, and has it collected again before it covers all that is free.

    Small objects that outlive an epoch would otherwise be strewn over the whole heap, and leave
    no room for a large one. A small heap keeps half untouched.
    """
    if not hasattr(gc, "mem_free"):
        return _UNLIMITED_BYTES  # CPython
    gc.collect()
    free: int = gc.mem_free()
    gc.threshold(max(free // 2, free - _UNTOUCHED_BYTES))  # type: ignore[attr-defined]
    return free


class Collector:
    """Leaves collections to the threshold that `free_bytes` sets, and renews that now and then.

    A collection costs as much for a little garbage as for a lot, and a count half as much again.
    """

    def __init__(self) -> None:
        self.free_bytes = free_bytes()
        self._epochs_left = _FIRST_COUNT_EPOCHS

    def after_epoch(self) -> None:
        self._epochs_left -= 1
        if not self._epochs_left:
            self.free_bytes = free_bytes()
            self._epochs_left = _COUNT_EVERY_EPOCHS


def unload(name: str) -> None:
    """Let a module's code leave the heap, once nothing else refers to it."""
    package, _, last = name.rpartition(".")
    del sys.modules[name]
    if hasattr(sys.modules[package], last):  # not if its import failed
        delattr(sys.modules[package], last)


def unload_commands() -> None:
    """The code for commands and for the settings file, which is imported whenever it is needed."""
    for name in ("commands", "settings_file", "setting_text"):
        if "tinyrtk.device." + name in sys.modules and hasattr(gc, "mem_free"):
            unload("tinyrtk.device." + name)


class Packed:
    """Collects often while code and buffers are loaded.

    Otherwise they come to lie between pieces of garbage, and the free heap ends up as crumbs.
    """

    def __enter__(self) -> None:
        if hasattr(gc, "threshold"):
            gc.collect()
            gc.threshold(_PACKING_BYTES)

    def __exit__(self, *_: object) -> None:
        free_bytes()
