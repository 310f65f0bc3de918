"""The former name of `tinyrtk_host.formats.solution_series`, for programs that use it."""

from tinyrtk_host.formats.solution_series import COVARIANCE_CELLS, STATUSES, Floats, Series, collect

__all__ = ["COVARIANCE_CELLS", "STATUSES", "Floats", "Series", "collect"]
