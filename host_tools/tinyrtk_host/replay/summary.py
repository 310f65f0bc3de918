"""What a replay came to, for standard error."""

from collections import Counter
from collections.abc import Sequence

from tinyrtk import solution as names
from tinyrtk_host.coordinates import distance_m, likely_slip, position_text
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.baselines import Baselines
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.times import span_text

STATUSES = (names.FIXED, names.FLOAT, names.DIFFERENTIAL, names.SINGLE, names.NONE)
REASONS_SHOWN = 3
EXPLANATIONS = {
    names.NO_EPHEMERIS: "too few satellites have an ephemeris; add --nav FILE of that day",
    names.FEW_SATELLITES: "too few usable satellites; check --systems and --elevation-mask",
    names.INCONSISTENT_CODE: "the pseudoranges contradict each other; check the log and --nav",
    names.NO_BASE: "no base was given, or its log had not started",
    names.NO_BASE_POSITION: "the base had not sent its position; give --base-xyz",
    names.BASE_POSITION_WRONG: "the base's measurements were not made at its stated position",
    names.BASE_MOVED: "the base's measurements show that it moved, and its new place is unknown",
    names.BASE_MSM1_TO_3: "the base sends MSM1 to MSM3, which lack whole ranges; send MSM4 or MSM7",
    names.BASE_TOO_OLD: "the base log has gaps or ends early; see --max-base-age",
    names.FEW_COMMON_SATELLITES: "rover and base share too few satellites",
    names.NO_COMMON_BAND: "rover and base track the same satellites on different bands",
    names.FEW_PHASES: "too few satellites have an unbroken carrier phase",
    names.WEAK_FLOAT: "the float solution had not converged enough to search",
    names.SEARCH_LIMIT: "the integer search reached its limit",
    names.LOW_RATIO: "no set of integers was clearly the best",
    names.LARGE_RESIDUALS: "the best integers did not fit the phases",
    names.IMPRECISE: "the satellites that could be fixed give no centimetre position",
    names.FLOAT_METHOD: "this method does not fix integers",
    names.WRONG_LENGTH: "the best integers contradict --baseline-length",
    names.MOVING_BASE: "the baseline is fixed, and the position a standalone one",
    names.BASE_NOT_PAIRED: "the moving base has no epoch of the same time",
}
DIRECTIONS_DISAGREE = "directions-disagree"
UNCONFIRMED = "unconfirmed"
_ALL_EXPLANATIONS = EXPLANATIONS | {
    DIRECTIONS_DISAGREE: "the forward and the backward pass fixed to different places",
    UNCONFIRMED: "only the backward pass had a fix, and a weak one",
}


class Summary:
    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self._baselines = Baselines()
        self._crowded_epochs = self._most_dropped = 0
        self._base_um: list[int] | None = None  # the last that was known
        self._span_ns: tuple[int, int] | None = None
        self._last: Result | None = None  # solved

    def add(self, result: Result) -> None:
        self.statuses[result.status] += 1
        self._crowded_epochs += result.dropped_signals > 0
        self._most_dropped = max(self._most_dropped, result.dropped_signals)
        self._base_um = result.base_position_um or self._base_um
        self._baselines.add(result)
        if result.reason and result.reason != names.MOVING_BASE:
            self.reasons[result.reason] += 1
        if result.status != names.NONE:
            self._span_ns = (self._span_ns[0] if self._span_ns else result.time_ns, result.time_ns)
            self._last = result

    def check(self) -> None:
        """Raise when the run gave nothing that its user can have wanted."""
        if not self.statuses:
            raise UserError("the rover has no epoch of the chosen systems: see `tinyrtk inspect`")
        reason = self.reasons.most_common(1)[0][0] if self.reasons else ""
        if self._last is None:
            raise UserError(f"no epoch was solved ({reason}): {EXPLANATIONS.get(reason, '')}")
        used_base = any(self.statuses[status] for status in STATUSES[:3])
        if self.reasons[names.BASE_POSITION_WRONG] and not used_base:
            raise UserError(self._wrong_base(self._last))

    def _wrong_base(self, last: Result) -> str:
        text = "the base position is wrong: the base's measurements were not made there"
        if last.base_position_um:
            apart_km = distance_m(last.base_position_um, last.position_um) / 1000
            slip = likely_slip(last.base_position_um, last.position_um)
            text += f" (it is {apart_km:,.1f} km from the rover{slip and '; it seems '}{slip})"
        return text + "; give the right one with --base-xyz or --base-llh"

    def lines(self, base_source: str, point: str, warnings: Sequence[str]) -> list[str]:
        """Call `check` first."""
        assert self._last and self._span_ns
        total, last = self.statuses.total(), self._last
        shares = (
            f"{status} {self.statuses[status]} ({self.statuses[status] / total:.1%})"
            for status in STATUSES
            if self.statuses[status]
        )
        rows = [
            ("epochs", f"{total}, solved {span_text(*self._span_ns)} GPS time"),
            ("status", ", ".join(shares)),
        ]
        rows += self._baselines.rows()
        for index, (reason, count) in enumerate(self.reasons.most_common(REASONS_SHOWN)):
            text = f"{count} {reason}: {_ALL_EXPLANATIONS.get(reason, '')}"
            rows.append(("" if index else "not fixed", text))
        if self._base_um:
            rows.append(("base", f"{position_text(self._base_um)}, from {base_source}"))
        baseline = f", {last.baseline_mm / 1000:.3f} m from the base" if last.baseline_mm else ""
        rows.append(("last", f"{position_text(last.position_um)}, {last.status}{baseline}"))
        alone = ", standalone and good to metres" if last.attitude else ""
        rows.append(("positions", f"of {point}{alone}; heights are ellipsoidal"))
        if self.reasons[names.BASE_POSITION_WRONG]:
            count = self.reasons[names.BASE_POSITION_WRONG]
            rows.append(("warning", f"at {count} epochs {self._wrong_base(last)}"))
        if count := self.reasons[names.BASE_MOVED]:
            text = f"the base moved without giving its new position: {count} epochs are single"
            rows.append(("warning", text))
        if self._crowded_epochs:
            text = f"up to {self._most_dropped} usable signals found no room at "
            text += f"{self._crowded_epochs} epochs; raise the `signals` setting"
            rows.append(("warning", text))
        rows += [("warning", text) for text in warnings]
        return [f"{name:<10} {text}" for name, text in rows]
