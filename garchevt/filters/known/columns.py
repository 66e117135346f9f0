"""The columns of what is known of a day on the night before it."""

LEAD_MOVE = 0  # the lead's log return on the date of the last close
WEEKEND, CLOSURE = 1, 2  # whether a weekend comes before the day, and how long any other closure is
FIRST_EVENT = 3
# Each kind of event has three columns. A date alone does not say whether it fell before the open
# or after the close, so it marks its own day and the next. With a time, one day is marked.
EVENT_TERMS = ("day", "next_day", "timed")


def first_regressor(kinds: tuple[str, ...]) -> int:
    """Give where the user's regressors begin, after the events. They are NaN where unknown."""
    return FIRST_EVENT + len(EVENT_TERMS) * len(kinds)
