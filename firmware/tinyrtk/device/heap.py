"""Care of a small heap whose objects never move."""

import gc

from tinyrtk.compat import const

_PACKING_BYTES = const(2_048)
_threshold = getattr(gc, "threshold", lambda _: None)  # CPython has none


def free_bytes() -> int:
    """Collects garbage, and has it collected again before it covers half of what is free.

    Small objects that outlive an epoch would otherwise be strewn over the whole heap, and leave
    no room for a large one.
    """
    gc.collect()
    free = getattr(gc, "mem_free", lambda: 1 << 29)()  # CPython has no limit to report
    _threshold(free // 2)
    return free


class Packed:
    """Collects often while code and buffers are loaded.

    Otherwise they come to lie between pieces of garbage, and the free heap ends up as crumbs.
    """

    def __enter__(self) -> None:
        gc.collect()
        _threshold(_PACKING_BYTES)

    def __exit__(self, *_: object) -> None:
        free_bytes()
