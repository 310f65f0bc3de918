"""The one way to watch the estimator from outside, for parity, recording and tests."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Observers:
    """After each step, an observer's method of that name is called with the step's inputs.

    An observer needs methods only for the steps that it cares about. The steps are `reset`,
    `predict`, `reconfigure`, `measure` and `accept` of the float filter; `start`, `narrow` and
    `hold` of the conditioned solution; `prepare`, `decorrelate` and `search`; `covariance`;
    `rate` and `keep`, when a search gives the ratio and a solution is taken for the report; and
    `report` at the end of the epoch. An epoch between whole updates has the one step `carry`.
    """

    def __init__(self) -> None:
        self._observers: list[Any] = []

    def add(self, observer: "Any") -> None:
        self._observers.append(observer)

    def tell(self, step: str, *inputs: "Any") -> None:
        for observer in self._observers:
            method = getattr(observer, step, None)
            if method:
                method(*inputs)
