"""Why a VaR jumped: the market, the estimates, or the kind of forecast."""

import math
from collections.abc import Iterator

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.record.lines import Published
from garchevt.runs.nightly.line import Line
from garchevt.words import loss

_LARGE_MOVE = 1.5  # times the volatility that was forecast
_WEIGHTS = ("alpha", "beta", "rho", "phi")
_LARGE_CHANGE = 0.04  # in a weight; a day's data seldom moves one by 0.01
_TAIL_CHANGE = 1.1


def _market(line: Line, old: Published, new: Published) -> Iterator[str]:
    subject, proxy = line.subject, line.feed.proxy
    since = slice(*np.searchsorted(subject.days, [day_of(old.as_of), day_of(new.as_of)], "right"))
    moves = subject.history(line.tomorrow)[since]
    if (new.var or 0) < (old.var or 0) or not len(moves) or not old.sigma:
        return
    largest = int(np.abs(moves).argmax())
    if abs(move := moves[largest]) > _LARGE_MOVE * old.sigma / math.sqrt(line.settings.horizon):
        size, date = loss(abs(move), subject.unit, np.sign(move)), subject.days[since][largest]
        yield f"a {'fall' if move < 0 else 'rise'} of {size} on {date_of(date)}"
    elif line.settings.takes_proxy and proxy is not None:
        usual = proxy[: since.start][-20:].mean()
        if proxy[since].max() > _LARGE_MOVE * usual:
            yield "a rise in the volatility proxy"


def _known(line: Line, old: Published, new: Published) -> list[str]:
    effects = new.parameters | {"sigma": new.sigma or math.inf}
    causes = line.subject.night_before.causes(effects, line.settings.horizon)
    for name, what in (("event_factor", "an event"), ("holiday_factor", "a closure")):
        if old.parameters.get(name, 1.0) > _TAIL_CHANGE * effects.get(name, 1.0):
            causes.append(f"{what} passing, which had made it {old.parameters[name]:.2g} times")
    return causes


def _estimates(before: dict[str, float], after: dict[str, float]) -> Iterator[str]:
    if before.get("members") != after.get("members"):
        yield f"the blend's members going from {before['members']} to {after['members']}"
        return
    weights = [x for x in before if x in after and x.rpartition("_")[2] in _WEIGHTS]
    name = max(weights, key=lambda x: abs(after[x] - before[x]), default=None)
    if name and abs(after[name] - before[name]) > _LARGE_CHANGE:
        yield (
            f"a leap in the estimates ({name} from {before[name]:.2f} to {after[name]:.2f}), as "
            "when two maxima of the likelihood change places"
        )


def cause_of_jump(line: Line, old: Published, new: Published) -> str:
    """Name what changed between two forecasts."""
    if line.has_traded(old.as_of):  # the estimates are then another book's
        return " and ".join(["trades", *_market(line, old, new)])
    causes = [*_known(line, old, new), *_market(line, old, new)]
    if old.status != new.status:
        causes.append(f"the status going from {old.status} to {new.status}")
    else:
        causes += _estimates(old.parameters, new.parameters)
    if causes or not (old.sigma and new.sigma and old.var and new.var):
        return " and ".join(causes) or "a change in the window"
    multiple = (new.var / new.sigma) / (old.var / old.sigma)
    if not 1 / _TAIL_CHANGE < multiple < _TAIL_CHANGE:
        return "a change in the tail, as an extreme day entered or left the window"
    return "an earlier shock fading" if new.var < old.var else "a rise in volatility"
