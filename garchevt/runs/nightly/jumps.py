"""Why a VaR jumped: the market, the estimates, or the kind of forecast."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.runs.nightly.line import Line
from garchevt.words import loss

_LARGE_MOVE = 1.5  # times the volatility that was forecast
_WEIGHTS = ("alpha", "beta", "rho", "phi")
_LARGE_CHANGE = 0.04  # in a weight; a day's data seldom moves one by 0.01
_TAIL_CHANGE = 1.1
_Row = Mapping[str, Any]


def _market(line: Line, old: _Row, new: _Row) -> Iterator[str]:
    feed = line.feed
    since = slice(*np.searchsorted(feed.days, [day_of(x["as_of"]) for x in (old, new)], "right"))
    if new["var"] < old["var"] or not len(moves := feed.returns[since]) or not old["sigma"]:
        return
    at = int(np.abs(moves).argmax())
    if abs(moves[at]) > _LARGE_MOVE * old["sigma"] / math.sqrt(line.settings.horizon):
        move = ("a fall of " if moves[at] < 0 else "a rise of ") + loss(
            abs(moves[at]), feed.reading.unit, np.sign(moves[at])
        )
        yield f"{move} on {date_of(feed.days[since][at])}"
    elif line.settings.takes_proxy and feed.proxy:
        proxy = feed.proxy.cleaned.to_numpy()
        if proxy[since].max() > _LARGE_MOVE * proxy[: since.start][-20:].mean():
            yield "a rise in the volatility proxy"


def _estimates(old: _Row, new: _Row) -> Iterator[str]:
    before, after = (json.loads(row["parameters"]) for row in (old, new))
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


def cause_of_jump(line: Line, old: _Row, new: _Row) -> str:
    """Name what changed between two forecasts."""
    if line.has_traded(old["as_of"]):  # the estimates are then another book's
        return " and ".join(["trades", *_market(line, old, new)])
    causes = [*_market(line, old, new)]
    if old["status"] != new["status"]:
        causes.append(f"the status going from {old['status']} to {new['status']}")
    else:
        causes += _estimates(old, new)
    if causes or not (old["sigma"] and new["sigma"]):
        return " and ".join(causes) or "a change in the window"
    multiple = (new["var"] / new["sigma"]) / (old["var"] / old["sigma"])
    if not 1 / _TAIL_CHANGE < multiple < _TAIL_CHANGE:
        return "a change in the tail, as an extreme day entered or left the window"
    return "an earlier shock fading" if new["var"] < old["var"] else "a rise in volatility"
