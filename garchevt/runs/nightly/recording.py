"""Write a night's work to a line."""

import json
import math

from garchevt.compiled.sources import source_fingerprint
from garchevt.engine.job import Forecasts
from garchevt.filters.known.filter import CAUSES
from garchevt.record.lines import UNCOUNTED, Forecast, Measures
from garchevt.runs.export import versions
from garchevt.runs.nightly.line import Line
from garchevt.runs.nightly.planning import Plan
from garchevt.runs.nightly.scoring import Scorer
from garchevt.status import NAMES


def _scorer(line: Line) -> Scorer:
    return Scorer(line.stored, line.subject, line.settings.horizon, line.settings.sign)


def _add(line: Line, planned: Plan, results: Forecasts, now: str) -> None:
    fits = {name: values.tolist() for name, values in results.fits.items() if name != "status"}
    days = {name: values.tolist() for name, values in results.days.items()}
    measured = [name for name in Measures._fields if name in days]
    for row, due in enumerate(planned.due):
        parameters = {name: x[row] for name, x in fits.items() if math.isfinite(x[row])}
        parameters |= {name: days[name][row] for name in CAUSES if name in days}
        forecast = Forecast(
            as_of=line.as_of(due.day),
            revision=due.revision,
            number=due.number,
            origin=due.origin,
            made_at=now,
            version=versions()["garchevt"],
            fingerprint=line.fingerprint(due.day),
            parameters=json.dumps(parameters),
            mu=days["mu"][row],
            sigma=days["sigma"][row],
            status=NAMES[days["status"][row]],
            corrections=line.corrections(due.day),
            code=source_fingerprint(),
            carried=line.carried(due.day),
        )
        measures = [
            Measures(level, **{name: days[name][row][column] for name in measured})
            for column, level in enumerate(line.settings.levels)
        ]
        added = line.stored.add(forecast, measures, line.subject.held(due.day))
        _scorer(line).score(
            added, due.day, planned.news_after if due.origin == "backfilled" else ""
        )


def record_line(line: Line, planned: Plan, results: Forecasts | None, now: str) -> None:
    """Score the forecasts whose outcome has come, and carry out a plan, whose `results` are in."""
    if not (line.feed.behind or line.restating):
        _scorer(line).score_open_forecasts()
    if results:
        _add(line, planned, results, now)
    for as_of, revision in planned.withdrawn.items():
        withdrawal = Forecast(
            as_of, revision + 1, UNCOUNTED, "restated", now, versions()["garchevt"]
        )
        line.stored.add(withdrawal, map(Measures, line.settings.levels))
    if planned.news_after:
        line.stored.set_news_after(planned.news_after)
    if planned.restates and not line.subject.is_composite:
        _scorer(line).score_open_forecasts()  # while the changes that may allow it are pending
    if planned.restates:
        line.stored.mark_restated()
