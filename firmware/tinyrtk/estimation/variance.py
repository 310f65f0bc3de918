"""A variance component, estimated recursively in bounded memory."""

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels

_FEWEST_EPOCHS = const(6)


class Component:
    """Förstner's estimator: squared residuals over their redundancy, here with both fading.

    `sigma` starts at a prior that counts as `weight` redundant observations, and keeps
    within its bounds.
    """

    def __init__(
        self, kernels: "Kernels", prior: int, weight: int, bounds: tuple[int, int], memory_ms: int
    ) -> None:
        self._kernels = kernels
        self._first_prior = prior
        self._weight = weight
        self._bounds = bounds
        self._memory_ms = memory_ms
        self.reset()

    def reset(self, prior: int = 0) -> None:
        self.sigma = self._prior = prior or self._first_prior
        self._squares = self.redundancy = self._kernels.zero

    def expect(self, prior: int) -> None:
        """Change the prior, and keep what has been learnt."""
        self._prior = prior
        self.learn(self._kernels.zero, self._kernels.zero, 0)

    def learn(self, squares: float, redundancy: float, interval_ms: int) -> None:
        """`squares` is in units of the present variance."""
        kernels = self._kernels
        # At slow rates, the memory still spans a few epochs.
        keep = kernels.real(self._memory_ms) / (
            self._memory_ms + min(interval_ms, self._memory_ms // _FEWEST_EPOCHS)
        )
        self._squares = self._squares * keep + squares * self.sigma * self.sigma
        self.redundancy = self.redundancy * keep + redundancy
        prior = kernels.real(self._prior) * self._prior * self._weight
        estimate = int(kernels.sqrt((self._squares + prior) / (self.redundancy + self._weight)))
        self.sigma = max(self._bounds[0], min(self._bounds[1], estimate))


def renewal(kernels: "Kernels", step_ms: int, memory_ms: int) -> float:
    """A Gauss-Markov error's new part after one step, as a share of its deviation."""
    loss = kernels.real(step_ms) / (memory_ms + step_ms)
    return kernels.sqrt(loss * (2 - loss))
