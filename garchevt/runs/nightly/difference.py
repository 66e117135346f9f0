"""The third step of a night: what to add, revise, withdraw and score."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from garchevt.record.lines import UNCOUNTED, Outcome, Published
from garchevt.runs.nightly.wanted import LEAD_SINCE_CLOSE, Wanted

NIGHTLY, BACKFILLED, CAUGHT_UP, RESTATED = "nightly", "backfilled", "caught_up", "restated"
OUTCOME = "outcome"  # what has changed, beside the parts of the inputs
# A rerun of the night revises its forecast for a change in what the user decides, and for any
# other unless the vendor's history has changed.
_DECIDED = frozenset({"positions", "mandates", "benchmark.positions"})
_HISTORY = frozenset({"prices", "dates", "rulings", "benchmark.prices", "benchmark.rulings"})
_ROUNDING = 1e-9  # of an outcome, or of the volatility


class Due(NamedTuple):
    """A forecast to make."""

    wanted: Wanted
    origin: str
    number: int
    revision: int = 0


class Outdated(NamedTuple):
    """A published forecast, what should stand, and the parts that differ.

    The files have `lost` the prices of some series that it was made or scored on.
    """

    published: Published
    wanted: Wanted
    parts: frozenset[str]
    lost: frozenset[str]


@dataclass
class Actions:
    """What a night is to do to a line.

    Attributes
    ----------
    add, revise
        New dates, and any revision of tonight's; and the earlier dates to restate.
    outdated, unsettled
        The forecasts that are left standing though they differ; and the dates of all that is left
        to restate, with those that are missing or should be withdrawn.
    not_made, not_restated
        The dates that cannot be, with the reasons.
    """

    add: list[Due] = field(default_factory=list)
    revise: list[Due] = field(default_factory=list)
    withdraw: list[Published] = field(default_factory=list)
    score: list[tuple[Published, Outcome]] = field(default_factory=list)
    outdated: list[Outdated] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)
    not_made: dict[str, str] = field(default_factory=dict)
    not_restated: dict[str, str] = field(default_factory=dict)


def has_other_outcome(published: Published, outcome: Outcome | None) -> bool:
    """Tell whether a forecast's final outcome is not the one that is now known."""
    if outcome is None or published.outcome is None or published.is_open:
        return False
    realized = published.outcome.realized
    if published.check and published.check.realized is not None:
        realized = published.check.realized
    noise = _ROUNDING * (published.forecast.sigma or 0.0)
    is_same = math.isclose(realized, outcome.realized, rel_tol=_ROUNDING, abs_tol=noise)
    return outcome.date != published.outcome.date or not is_same


def carried_in(published: Published) -> frozenset[str]:
    """Name the series whose price a forecast had to carry."""
    return frozenset(filter(None, published.forecast.carried.split(", ")))


def _compared(published: Published, wanted: Wanted, is_tonight: bool) -> Outdated | None:
    if wanted.hashes is None or published.check is None:
        return None
    old, new = published.check.checksums, wanted.hashes.checksums
    parts = {name for name in {*old, *new} if old.get(name) != new.get(name)}
    if not is_tonight:
        parts -= {LEAD_SINCE_CLOSE, "mandates"}
    if has_other_outcome(published, wanted.outcome):
        parts.add(OUTCOME)
    lost = wanted.ended - carried_in(published)
    if not published.is_open:
        lost |= wanted.ended_by_outcome
    return Outdated(published, wanted, frozenset(parts), lost) if parts else None


def _add_new(actions: Actions, new: list[Wanted], last: Published | None, tonight: str) -> None:
    number = last.forecast.number if last else 0
    for wanted in new:
        if wanted.hashes or wanted.obstacle:
            number += 1
        if wanted.hashes is None:
            actions.not_made[wanted.as_of] = wanted.obstacle
        elif wanted.as_of == tonight:
            actions.add.append(Due(wanted, NIGHTLY, number))
        else:
            actions.add.append(Due(wanted, CAUGHT_UP if last else BACKFILLED, number))


def _fill_in(
    actions: Actions, wanted: Wanted, withdrawn: Published | None, restate: bool, tonight: str
) -> None:
    """Deal with a past date that has no forecast."""
    due = Due(wanted, RESTATED, UNCOUNTED, withdrawn.forecast.revision + 1 if withdrawn else 0)
    if wanted.as_of == tonight:
        actions.add.append(due)
    elif wanted.hashes and restate:
        actions.revise.append(due)
    elif wanted.hashes:
        actions.unsettled.append(wanted.as_of)


def _settle(
    actions: Actions, published: Published, wanted: Wanted, restate: bool, is_tonight: bool
) -> None:
    """Revise a forecast that stands, or else score it. None is replaced by one on fewer prices."""
    outdated = _compared(published, wanted, is_tonight)
    if outdated:
        due = Due(wanted, RESTATED, published.forecast.number, published.forecast.revision + 1)
        is_decided = bool(outdated.parts & _DECIDED)
        may_replace = not outdated.lost and (restate or not outdated.parts & _HISTORY)
        if is_tonight and (is_decided or may_replace):
            actions.add.append(due)
            return
        if restate and not outdated.lost:
            actions.revise.append(due)
            return
        if restate:
            names = ", ".join(sorted(outdated.lost))
            actions.not_restated[wanted.as_of] = f"Prices of {names} are missing for those days."
        actions.outdated.append(outdated)
        actions.unsettled.append(wanted.as_of)
    elif restate and wanted.obstacle:
        actions.not_restated[wanted.as_of] = wanted.obstacle
    outcome = wanted.published_outcome
    if published.is_open and outcome and outcome != published.outcome:
        actions.score.append((published, outcome))


def difference(
    wanted: Mapping[str, Wanted],
    published: Mapping[str, Published],
    gone: Collection[str],
    restate: bool,
    is_replayed: bool,
) -> Actions:
    """Compare what should stand with what does, by date. The `gone` dates should have nothing.

    A night that `is_replayed` lies in the past, and so is revised only as the past is.
    """
    actions, tonight = Actions(), max(wanted)
    last = published[max(published)] if published else None
    for as_of, its_wanted in wanted.items():
        if last is None or as_of > last.as_of or as_of in gone:
            continue
        standing = published.get(as_of)
        if standing is None or standing.is_withdrawn:
            _fill_in(actions, its_wanted, standing, restate, tonight)
        else:
            _settle(actions, standing, its_wanted, restate, as_of == tonight and not is_replayed)
    new = [x for x in wanted.values() if last is None or x.as_of > last.as_of]
    _add_new(actions, new, last, tonight)
    if restate:
        actions.withdraw = [published[as_of] for as_of in sorted(gone)]
    else:
        actions.unsettled += gone
    return actions
