"""What an estimator is given when the base moves."""

from tinyrtk.estimation.residuals import Residuals


class MovingResiduals(Residuals):
    def __init__(self, slots: int, bands: int) -> None:
        super().__init__(slots, bands)
        self.differential = True
        self.base_um = [0, 0, 0]  # where the base is taken to be at the rover's instant
        self.base_doubt_um = 0  # of that, on each axis, as the two sample a moment apart
