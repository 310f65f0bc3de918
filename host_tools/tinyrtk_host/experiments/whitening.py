"""Hsieh and Wu's whitening beside the firmware's reduction, by the length of the search."""

from functools import partial

import numpy as np

from tinyrtk_host.experiments.hsieh import Case
from tinyrtk_host.experiments.medium_baseline.whitening import lambda_reduction, search, whitening
from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.experiments.trials import for_seeds
from tinyrtk_host.experiments.windows import NODE_LIMIT, first_epochs

_HEADER = ("Case", "Ambiguities", "No transform", "Whitening", "LAMBDA", "Same integers")


def trial(case: Case, node_limit: int, seed: int) -> tuple[int, int, int, int, bool]:
    """The size, the nodes after each transform, and whether whitening found LAMBDA's integers."""
    model = first_epochs(case.simulation(seed), 2, independent_delays=True).model
    ambiguities, covariance = model.float_ambiguities()
    size = len(ambiguities)
    plain, whitened, reduced = [
        search(ambiguities, covariance, transform, node_limit)
        for transform in (np.eye(size), whitening(covariance), lambda_reduction(covariance))
    ]
    agree = whitened.nodes < node_limit and np.array_equal(whitened.best, reduced.best)
    return size, plain.nodes, whitened.nodes, reduced.nodes, agree


def _spread(nodes: np.ndarray, node_limit: int) -> str:
    counts = np.percentile(nodes, (50, 90), method="higher")
    return " / ".join(f"over {n:,}" if n >= node_limit else f"{n:,}" for n in counts)


def run(full: bool) -> Report:
    seeds, node_limit = (range(10), NODE_LIMIT) if full else (range(2), NODE_LIMIT // 10)
    rows = []
    for case in (Case(29), Case(55), Case(29, "GECJ")):
        sizes, *nodes, agree = np.array(for_seeds(partial(trial, case, node_limit), seeds)).T
        spreads = [_spread(each, node_limit) for each in nodes]
        span = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
        rows.append([case.label, span, *spreads, f"{agree.sum()} of {len(seeds)}"])
    return Report({"whitening": table(_HEADER, rows)})
