"""Why a VaR jumped: the market, the estimates, or the kind of forecast."""

import math
from collections.abc import Iterator

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.errors import DataError
from garchevt.record.lines import Published
from garchevt.runs.nightly.line import Line
from garchevt.words import loss

_LARGE_MOVE = 1.5  # times the volatility that was forecast
_WEIGHTS = ("alpha", "beta", "rho", "phi")
_LARGE_CHANGE = 0.04  # in a weight; a day's data seldom moves one by 0.01
_TAIL_CHANGE = 1.1
_USUAL_DAYS = 20


def _var(line: Line, published: Published) -> float:
    return published.measures[line.settings.main_level].var or 0.0


def _market(line: Line, old: Published, new: Published, is_restated: bool) -> Iterator[str]:
    """Name a large move since a forecast, of what was then held: the one that a breach names."""
    subject, sigma = line.subject if is_restated else line.as_published, old.forecast.sigma
    since = np.arange(line.first_day_from(old.as_of), line.tomorrow)
    if _var(line, new) < _var(line, old) or not len(since) or not sigma:
        return
    try:
        moves = subject.outcomes(since, 1)
    except DataError:  # what was held has left the data
        return
    largest = int(np.abs(moves).argmax())
    if abs(move := moves[largest]) > _LARGE_MOVE * sigma / math.sqrt(line.settings.horizon):
        size, date = loss(abs(move), subject.unit, np.sign(move)), subject.days[since[largest]]
        yield f"a {'fall' if move < 0 else 'rise'} of {size} on {date_of(date)}"
    elif (proxy := line.filed.next_inputs(line.settings).windows().inputs.proxy) is not None:
        earlier, recent = np.split(proxy, [max(len(proxy) - len(since), 1)])
        if recent.max() > _LARGE_MOVE * earlier[-_USUAL_DAYS:].mean():
            yield "a rise in the volatility proxy"


def _known(line: Line, old: Published, new: Published) -> list[str]:
    effects = new.parameters | {"sigma": new.forecast.sigma or math.inf}
    causes = line.filed.night_before.causes(effects, line.settings.horizon)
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


def cause_of_jump(
    line: Line, old: Published, new: Published, is_restated: bool, is_outdated: bool
) -> str:
    """Name what changed between two forecasts. The old one `is_outdated` if its inputs have."""
    market = list(_market(line, old, new, is_restated))
    if line.has_traded(old.as_of):  # the estimates are then another book's
        return " and ".join(["trades", *market])
    causes, before, after = [*_known(line, old, new), *market], old.forecast, new.forecast
    since = day_of(old.as_of)
    for reading in line.filed.priced_by(len(line.filed.days)) if line.subject.positions else ():
        if any(x.is_split and x.day > since for x in reading.rescalings):
            causes.append(f"a rescaling of the prices of {reading.name}, so check its quantity")
    if is_outdated:
        causes.append("a change in the data behind the last forecast")
    elif before.status != after.status:
        causes.append(f"the status going from {before.status} to {after.status}")
    else:
        causes += _estimates(old.parameters, new.parameters)
    old_var, new_var = _var(line, old), _var(line, new)
    if causes or not (before.sigma and after.sigma and old_var and new_var):
        return " and ".join(causes) or "a change in the window"
    multiple = (new_var / after.sigma) / (old_var / before.sigma)
    if not 1 / _TAIL_CHANGE < multiple < _TAIL_CHANGE:
        return "a change in the tail, as an extreme day entered or left the window"
    return "an earlier shock fading" if new_var < old_var else "a rise in volatility"
