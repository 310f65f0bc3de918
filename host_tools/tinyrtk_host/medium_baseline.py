"""The former name of `tinyrtk_host.experiments.medium_baseline`, for programs that use it."""

import sys

from tinyrtk_host.experiments.medium_baseline import model, variance_components, whitening

__all__ = ["model", "variance_components", "whitening"]
sys.modules.update({f"{__name__}.{name}": globals()[name] for name in __all__})
