"""Why an event waits, is held or has ended: what each reason means, what an approval does, and what ends it.

docs/reasons.md is made from this table. On the wire a reason is its `code`, an open string.
"""

from enum import Enum, Flag, auto
from typing import NamedTuple

from handlers.lifecycle.states import State


class OnApproval(Enum):
    """An event that has not run is decided again with its hold waived. Only a rule that asks for the waiver yields."""

    WAIVE = "Lets it run as it stands"
    RETRY = "Tries again"
    REFUSE = "Is refused"
    REDO = "Reverses what was done, and runs what now stands"
    RESUME = "Takes it up again with the terms that stand"


class Trait(Flag):
    """What other code needs to know about an event that has this reason."""

    NONE = 0
    PROVISIONAL = auto()
    """It changed nothing and rests on another input, so it is decided again while that may change."""
    LIFTS = auto()
    """A hold that is decided again as input comes, and so ends by itself once the data is mended."""
    CHECK = auto()
    """A hold by the gate. The rule itself would have run, so the event is not late when the hold ends."""
    FOUND_NO_SERIES = auto()
    """Series that come later are taken to include it."""
    BY_POLICY = auto()
    """A key of the policy can be why it changed nothing, so an approval decides it anew once that is mended."""


class Row(NamedTuple):
    code: str
    state: State
    meaning: str
    ends: str = ""
    on_approval: OnApproval | None = None
    refusal: str | None = None
    """The reason with which an approval is rejected while the cause stands."""
    traits: Trait = Trait.NONE


class Reason(Enum):
    def __init__(self, *row: object) -> None:
        self.row = Row._make(row)
        self.code, self.state = self.row.code, self.row.state


def _wait(code: str, meaning: str, ends: str, traits: Trait = Trait.NONE) -> Row:
    return Row(code, State.WAITING, meaning, ends, traits=traits)


def _hold(
    code: str, meaning: str, ends: str, on_approval: OnApproval, refusal: str | None = None, traits: Trait = Trait.NONE
) -> Row:
    return Row(code, State.HELD, meaning, ends, on_approval, refusal, traits)


def _check(code: str, meaning: str, ends: str, refusal: str | None = None) -> Row:
    effect = OnApproval.RETRY if refusal else OnApproval.WAIVE
    return _hold(code, meaning, ends, effect, refusal, Trait.LIFTS | Trait.CHECK)


class Wait(Reason):
    PRELIMINARY = _wait("preliminary", "The terms are not final", "A confirmed revision")
    MISSING_PRICE = _wait(
        "missing_price",
        "A price is missing. For an adjustment, only those of the cum day serve",
        "The `share_price`, `series_price` or revision that `detail` names",
    )
    OTHER_CURRENCY = _wait(
        "other_currency",
        "An amount is not in the series' currency",
        "That day's `fx_rate`, or the amount in the series' currency",
    )
    EARLIER_ACTION = _wait(
        "earlier_action",
        "Another event decides the terms first, and rounding makes the order matter. Exercises wait with it",
        "That event runs, or is cancelled or dismissed",
    )
    STALE_POSITIONS = _wait(
        "stale_positions",
        "The timer closed the day, and positions are older than that day",
        "That day's positions, or upstream's `day_closed`",
    )
    UNBALANCED_POSITIONS = _wait(
        "unbalanced_positions",
        "The timer closed the day, and long and short differ",
        "The missing positions, or upstream's `day_closed`",
    )
    POSITIONS_AFTER_EXERCISE = _wait(
        "positions_after_exercise",
        "Exercised contracts still stand in a position, and would be paid twice",
        "That account's `position`, dated on or after the exercise",
    )
    OPEN_EXERCISE = _wait(
        "open_exercise", "An exercise in the book is not settled", "That exercise runs, or is cancelled or dismissed"
    )
    CONFLICTING_COMPENSATION = _wait(
        "conflicting_compensation",
        "Two different amounts were announced at the same moment",
        "A revision that cancels or corrects one",
    )
    MISSING_VOLATILITY = _wait(
        "missing_volatility",
        "A series under a cash offer has no volatility",
        "A `volatility`, or the prices to work one out",
    )
    MISSING_RATES = _wait("missing_rates", "Fair value needs interest rates", "`valuation_inputs` with rates")
    MISSING_OFFEROR = _wait("missing_offeror", "A share offer names no offeror", "A revision with `offeror`")
    NO_FAIR_VALUE = _wait(
        "no_fair_value", "The option model has no answer for these inputs", "Other `valuation_inputs` or a `volatility`"
    )
    NO_SERIES = _wait("no_series", "The book to be settled has no series", "Its `series`", Trait.FOUND_NO_SERIES)


class Hold(Reason):
    LATE = _hold(
        "late",
        "The ex-date is closed, or the book has positions or exercises from it",
        "An approval",
        OnApproval.WAIVE,
    )
    # These share the code of LATE, which `reason_of` gives for all three. Only a fresh verdict tells them apart.
    LATE_MOVE = _hold(
        "late",
        "Series are to move to a share that has gone ex, or been settled, since",
        "Reversing that event, and then an approval",
        OnApproval.RETRY,
    )
    TOO_LATE = _hold(
        "late",
        "The ex-date has passed, and a later adjustment or a settlement has run",
        "Reversing the later event; or a dismissal, and the series in a higher `version`",
        OnApproval.RETRY,
        "cannot_unwind",
    )
    SAME_EX_DATE = _hold(
        "same_ex_date",
        "A second adjusting action has the same ex-date, as when two feeds report one split",
        "A dismissal if it is the same event. If approved it runs second, on the cum price times the first ratio",
        OnApproval.WAIVE,
    )
    QUERIED = _hold(
        "queried",
        "Its senders disagree, its notice gives only an effective date, or it can be read in two ways",
        "An approval if the terms and ex-date shown are right, a dismissal if it is off, or a notice that settles it",
        OnApproval.WAIVE,
    )
    MOVED_THAT_DAY = _hold(
        "moved_that_day",
        "The series came from another ISIN on the action's own ex-date, by another ratio",
        "A dismissal if the move included it, or the new shares do not share in it. If approved it runs second",
        OnApproval.WAIVE,
    )
    UNSAFE_RESULT = _hold(
        "unsafe_result",
        "The ratio is not above zero, or a strike, lot or position passes a limit",
        "A revision; or a corrected price, and then an approval",
        OnApproval.RETRY,
        "unsafe_result",
    )
    ROUNDS_TO_ZERO = _hold(
        "unsafe_result",
        "A strike or lot rounds to zero",
        "A revision; or an approval, which closes those series out and adjusts the rest",
        OnApproval.WAIVE,
    )
    ALREADY_APPLIED = _hold(
        "already_applied",
        "A revision or cancellation came after it ran, or a compensation or ordinary dividend that would have counted",
        "An approval; or a dismissal, which leaves what was done",
        OnApproval.REDO,
    )
    UNREADABLE_REVISION = _hold(
        "unreadable_revision", "A revision was rejected as invalid", "That revision, mended", OnApproval.RESUME
    )
    NO_POSITIONS = _hold(
        "no_positions",
        "No position was ever reported for a book that is to be settled",
        "Its positions, if there are any, and then an approval",
        OnApproval.WAIVE,
    )
    DUPLICATE_SETTLEMENT = _hold(
        "duplicate_settlement",
        "The book has another transfer, delisting or unconditional cash offer",
        "A dismissal of one of them. Neither runs once the other has",
        OnApproval.WAIVE,
    )
    CASE_BY_CASE = _hold(
        "case_by_case",
        "The policy leaves a compulsory transfer to the exchange",
        "The exchange's decision, sent as a `delisting`",
        OnApproval.REFUSE,
        "needs_exchange_decision",
    )
    NOT_COVERED = _hold(
        "not_covered",
        "exdate has no rule for this event on that venue, or on these series",
        "What `detail` names, such as a revision with the exchange's own `ratio`; or a dismissal",
        OnApproval.RETRY,
        "not_covered",
    )
    SERIES_CONFLICT = _hold(
        "series_conflict",
        "The new ISIN has another series with the id of one that is to move",
        "That series in the right terms, and then an approval",
        OnApproval.RETRY,
    )
    UNDERLYING_CHANGED = _hold(
        "underlying_changed",
        "It names an ISIN that the series have left",
        "A dismissal, and the event under the new ISIN",
        OnApproval.REFUSE,
        "underlying_changed",
        Trait.LIFTS,
    )
    ADJUSTED_SINCE = _hold(
        "adjusted_since",
        "The series were adjusted after an offer's last revision",
        "A revision of the offer, or an approval",
        OnApproval.WAIVE,
    )
    SERIES_REMOVED = _hold(
        "series_removed",
        "A reversal removed the series of an exercise from this book",
        "A dismissal, or the series coming back",
        OnApproval.REFUSE,
        "unknown_series",
        Trait.LIFTS,
    )
    OUTSIDE_CALENDAR = _hold(
        "outside_calendar",
        "The market's calendar does not cover a date",
        "A revision with the right date",
        OnApproval.RETRY,
        "outside_calendar",
    )
    INTERNAL_ERROR = _hold(
        "internal_error",
        "A bug in exdate. The book is unchanged",
        "A mended release, and then an approval",
        OnApproval.RESUME,
        "internal_error",
    )

    UNBALANCED_POSITIONS = _check(
        "unbalanced_positions",
        "Long and short differ in a series that the event pays or mirrors",
        "The missing `position`, with zeros for one that was closed",
    )
    POSITIONS_VANISHED = _check(
        "positions_vanished",
        "The day has no snapshot, and no exercise or expiry explains that",
        "That day's positions, with zeros if none is left",
    )
    POSITIONS_NOT_KEPT = _check(
        "positions_not_kept",
        "Some accounts' positions of the day are no longer kept",
        "That day's positions again; then an approval, for accounts that had none",
    )
    NO_POSITIONS_KEPT = _check(
        "positions_not_kept", "No position of the day is still kept", "That day's positions again", "cannot_unwind"
    )
    REJECTED_INPUT = _check(
        "rejected_input", "A position or series that the event would use was rejected", "That message, mended"
    )
    IMPLAUSIBLE_PRICE = _check(
        "implausible_price",
        "A share price or reference price is far from the close before it",
        "The corrected `share_price`, or a revision",
    )
    RATIO_DISAGREES = _check("ratio_disagrees", "An action's own `ratio` is far from that of its terms", "A revision")
    POSSIBLE_DUPLICATE = _check(
        "possible_duplicate",
        "Another action has the same ratio or terms, with an ex-date a few days away",
        "A dismissal, or the cancellation of the other",
    )
    ALREADY_ADJUSTED = _check(
        "already_adjusted",
        "Upstream has given a series the terms that the action would",
        "The `series` in a higher `version`: in its old terms, or with the ex-date as `terms_date`",
    )
    CONFLICTING_DIVIDENDS = _check(
        "conflicting_dividends",
        "Ordinary dividends of one ex-date are close but not equal",
        "A revision that cancels or corrects one",
    )
    LATER_ACTION = _check(
        "later_action",
        "A settlement is dated before an action that has already run",
        "The cancellation of that action; or a revision with a price for the new terms, and an approval",
    )
    PARTLY_MOVED = _check(
        "series_moved",
        "Some series have left for another ISIN, and the event would miss them",
        "The event under the new ISIN too, and an approval",
    )
    AMBIGUOUS_SERIES = _check(
        "ambiguous_series",
        "An id may name either of two contracts, or an adjusted contract has lost its id",
        "The `series` with `replaces`; or, if both trade, the adjusted one listed under its old id",
    )
    UNCERTAIN_TERMS = _check(
        "uncertain_terms",
        "A series came after the cum day's close, and it is not clear whether its terms include the action",
        "The `series` in a higher `version`, with its `terms_date`",
    )
    EXPIRED_POSITION = _check(
        "expired_position", "A series that expired long ago has an open position. This only warns", "Nothing is needed"
    )
    LARGE_ROUNDING = _check(
        "large_rounding",
        "Rounding changes strike x lot too much, or gives two series the same terms",
        "An approval, or a policy with more decimals",
    )
    UNUSUAL_EXERCISE = _check(
        "unusual_exercise",
        "An exercise is early, on a holiday or beyond its position; or a position may still hold exercised contracts",
        "A revision, or the corrected `position`",
    )


class Outcome(Reason):
    """The reasons of an event that needs nothing."""

    VOLATILITIES_FIXED = Row("volatilities_fixed", State.SCHEDULED, "A cash offer stands, and has fixed volatilities")
    INPUT_CORRECTED = Row(
        "input_corrected",
        State.APPLIED,
        "A price, rate, position or series that it used has since been corrected",
        on_approval=OnApproval.REDO,
    )
    ORDINARY_DIVIDEND = Row(
        "ordinary_dividend", State.NO_ADJUSTMENT, "An ordinary dividend adjusts nothing", traits=Trait.BY_POLICY
    )
    BELOW_THRESHOLD = Row(
        "below_threshold", State.NO_ADJUSTMENT, "A dividend is too small to adjust for", traits=Trait.BY_POLICY
    )
    COUNTED_ELSEWHERE = Row(
        "counted_elsewhere",
        State.NO_ADJUSTMENT,
        "An ordinary dividend comes off the strike with the special one of its ex-date",
        traits=Trait.PROVISIONAL,
    )
    PASSED_ON = Row(
        "passed_on",
        State.NO_ADJUSTMENT,
        "The share has no series of its own, and the packages that deliver it have an action for this",
        traits=Trait.PROVISIONAL,
    )
    OUTSIDE_THRESHOLD_RULE = Row(
        "outside_threshold_rule",
        State.NO_ADJUSTMENT,
        "An ordinary dividend is not paid in shares alone",
        traits=Trait.BY_POLICY,
    )
    WORTHLESS_RIGHTS = Row(
        "worthless_rights", State.NO_ADJUSTMENT, "The rights have no value at the cum price", traits=Trait.PROVISIONAL
    )
    RATIO_IS_ONE = Row("ratio_is_one", State.NO_ADJUSTMENT, "The ratio is exactly 1")
    NO_SERIES = Row("no_series", State.NO_ADJUSTMENT, "The book had no series to adjust", traits=Trait.FOUND_NO_SERIES)
    ALREADY_SETTLED = Row(
        "already_settled", State.NO_ADJUSTMENT, "Another event has settled or moved the book", traits=Trait.PROVISIONAL
    )
    NO_TRANSFER = Row("no_transfer", State.NO_ADJUSTMENT, "A compensation's transfer no longer stands")
    AFTER_DEADLINE = Row("after_deadline", State.NO_ADJUSTMENT, "A compensation was announced too late")
    SUPERSEDED = Row("superseded", State.NO_ADJUSTMENT, "A later compensation replaces this one")
    NOT_USED = Row("not_used", State.NO_ADJUSTMENT, "The transfer was settled without this compensation")
    DISMISSED = Row("dismissed", State.CANCELLED, "An operator dismissed it")
    LAPSED = Row("lapsed", State.CANCELLED, "The offer lapsed")
    UNDERLYING_DELISTED = Row(
        "underlying_delisted", State.CANCELLED, "The share stops trading before its date", traits=Trait.PROVISIONAL
    )
    UNDERLYING_CHANGED = Row(
        "underlying_changed", State.CANCELLED, "An exercise names an ISIN that its series had left by then"
    )


class RejectionReason(NamedTuple):
    meaning: str
    ends: str


_AS_THE_HOLD = "See the hold's row above"

# An input, not an event, is rejected. So these lead to no state, and nothing but the sender acts on them.
REJECTIONS = {
    "invalid_message": RejectionReason(
        "It cannot be read, is past a limit, or names a market that the policy lacks", "The message, mended"
    ),
    "conflict": RejectionReason(
        "A known version, revision or id has other content, or an approval is of a replaced revision or status",
        "A higher version or revision, or a new id",
    ),
    "unknown_series": RejectionReason(
        "Its series had not arrived when the day closed", "The series, then the message again"
    ),
    "unknown_action": RejectionReason(
        "Its event had not arrived when the day closed", "The event, then the message again"
    ),
    "after_adjustment": RejectionReason(
        "A position or series is in the terms from before an applied action", "The message in the adjusted terms"
    ),
    "too_old": RejectionReason("It is dated before the oldest day that is kept", "The right date, if that was wrong"),
    "future_date": RejectionReason("The worker got a `day_closed` dated after the day it was sent", "The right date"),
    "o_class_closed": RejectionReason(
        "A new series is in an O-class, or a message is for a delisted one", "The series under the standard class"
    ),
    "package_closed": RejectionReason(
        "A new series is in the class of a package", "The series under another `product_code`"
    ),
    "underlying_delisted": RejectionReason(
        "A new series, an exercise or a changed position comes after the share was taken or settled",
        "Withdrawing that event, if it was wrong; then the message again",
    ),
    "underlying_changed": RejectionReason(
        "It names a series under an ISIN that it has left", "The new ISIN, from `detail`"
    ),
    "series_expired": RejectionReason("An exercise is dated after expiry", "The right date"),
    "needs_exchange_decision": RejectionReason(
        "A new series is in a class with fixed volatilities, or an approval is of a `case_by_case` hold",
        "The series with `exchange_decision`, or the exchange's `delisting`",
    ),
    "expiry_not_allowed": RejectionReason(
        "A new series in a class with fixed volatilities expires too late", "An expiry that `detail` allows"
    ),
    "no_central_series": RejectionReason(
        "A new Bclear series in a class with fixed volatilities has no central strike", "The central series"
    ),
    "no_volatility": RejectionReason(
        "No volatility can be derived for a new series", "A `volatility`, then the series again"
    ),
    "same_operator": RejectionReason(
        "Two operators must decide, and this one has already", "Another operator's decision"
    ),
    "wrong_topic": RejectionReason(
        "With an approvals topic, an approval came on another, or something else on that one", "The right topic"
    ),
    "not_held": RejectionReason(
        "An approval is of an event that is not held, and whose rules in the policy have not changed",
        "Nothing is needed",
    ),
    "cannot_unwind": RejectionReason("An approval would undo what later input rests on", _AS_THE_HOLD),
    "unsafe_result": RejectionReason("An approval is of a result that is still unsafe", _AS_THE_HOLD),
    "not_covered": RejectionReason("An approval is of an event that no rule covers", _AS_THE_HOLD),
    "outside_calendar": RejectionReason("An approval is of a date that the calendar lacks", _AS_THE_HOLD),
    "internal_error": RejectionReason(
        "A bug in exdate. The book is unchanged", "A mended release, then the message again"
    ),
}
