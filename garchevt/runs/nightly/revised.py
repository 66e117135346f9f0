"""The alerts of the kind `revised`: what has changed under a line's published forecasts."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from garchevt.data.days import date_of
from garchevt.data.series.corrections import Ruling
from garchevt.record.lines import Check
from garchevt.runs.nightly.alerts import DATES_SHOWN, Alert
from garchevt.runs.nightly.difference import OUTCOME, Outdated, carried_in
from garchevt.runs.nightly.migration import ANNOUNCED_EARLIER
from garchevt.runs.nightly.update import LineUpdate
from garchevt.runs.nightly.wanted import LEAD_SINCE_CLOSE
from garchevt.words import loss, percent, some_of

_STAND = "Published forecasts stand; --restate adds new ones."
_CALENDAR = "Its days are those of every series given, held or not, unless it has a --calendar."
# The parts of a forecast's inputs, in users' words. Any other goes by its own name.
_PARTS = {
    "dates": "calendar",
    "rulings": "corrections",
    "regressors": "events, lead or regressors",
    "limits": "NAV",
    LEAD_SINCE_CLOSE: "lead",
    OUTCOME: "outcomes",
}


def _last_change_announced(update: LineUpdate, night: str) -> int:
    """Give its id. A rerun repeats tonight's changes, unless it is to restate them."""
    ids = [0]
    for item in update.news:
        is_repeated = item.delivered == night and not update.is_restating
        if item.kind == "revised" and item.about.isdecimal() and item.delivered and not is_repeated:
            ids.append(int(item.about))
    return max(ids)


def _changes_of_history(update: LineUpdate, rulings: Iterable[Ruling], night: str) -> list[Alert]:
    """Name the dates that the vendor has changed, even if what they reach is restated at once."""
    announced = _last_change_announced(update, night)
    changes = [change for change in update.changes if change.id > announced]
    if update.is_restating:  # the user has asked for the changes that a ruling makes
        ruled = {(ruling.series.casefold(), date_of(ruling.day)) for ruling in rulings}
        changes = [x for x in changes if (x.series.casefold(), x.date) not in ruled]
    if not changes:
        return []
    subject, changed = update.line.known.filed, {change.series for change in changes}
    dates = some_of(list(dict.fromkeys(change.date for change in changes)), DATES_SHOWN)
    names = some_of(sorted(changed - {subject.name}))
    sentences = [
        f"History changed on {dates}, in {names}." if names else f"History changed on {dates}."
    ]
    if subject.is_composite and subject.name in changed:
        sentences.append(_CALENDAR)
    sentences.append("What that reaches was restated." if update.is_restating else _STAND)
    about = str(max(change.id for change in changes))
    return [Alert("revised", " ".join(sentences), about, is_final=update.is_restating)]


def _hash_of(differences: Iterable[Outdated], parts: frozenset[str] = frozenset()) -> str:
    """Identify what some forecasts should be made from, in some parts or in all that differ."""
    values = []
    for _, wanted, changed, _ in differences:
        checksums = wanted.hashes.checksums if wanted.hashes else {}
        names = sorted((parts or changed) - {OUTCOME})
        values.append([wanted.as_of, *(checksums.get(name) for name in names)])
        if not names and wanted.outcome:  # other inputs give another outcome, once there is one
            values.append([wanted.outcome.date, f"{wanted.outcome.realized:.5g}"])
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _unannounced(update: LineUpdate, night: str) -> tuple[list[Outdated], dict[int, Check]]:
    """Give the differences that no other night has announced, and the checks that change."""
    outdated = {x.published.id: x for x in update.actions.outdated}
    fresh, checks = [], {}
    for published in update.published.values():
        check, difference = published.check, outdated.get(published.id)
        if check is None or published.as_of not in update.wanted:
            continue
        if difference is None:
            new_check = check._replace(announced="", announced_on="")
        elif difference.lost and "positions" not in difference.parts:
            continue  # the lost prices have an alert of their own
        else:
            new_check = check._replace(announced=_hash_of([difference]))
            is_new = check.announced not in (new_check.announced, ANNOUNCED_EARLIER)
            if is_new or check.announced_on == night:
                new_check = new_check._replace(announced_on=night)
                fresh.append(difference)
        if new_check != check:
            checks[published.id] = new_check
    return fresh, checks


def _dates(differences: Iterable[Outdated]) -> str:
    return some_of([x.published.as_of for x in differences], DATES_SHOWN)


def _known_causes(fresh: Sequence[Outdated], announced: Collection[str]) -> Iterator[Alert]:
    """Name the dates whose late prices have come, and those whose positions were corrected."""
    priced = [x for x in fresh if carried_in(x.published) - set(x.wanted.carried)]
    priced = [x for x in priced if f"priced {x.published.as_of}" not in announced]
    if priced:
        text = f"The late prices of {_dates(priced)} have come. {_STAND}"
        yield Alert("revised", text, f"priced {priced[-1].published.as_of}")
    corrected = [x for x in fresh if "positions" in x.parts]
    about = f"positions {_hash_of(corrected, frozenset({'positions'}))}"
    if corrected and about not in announced:
        text = (
            f"The positions of {_dates(corrected)} differ from those recorded, or are now "
            "described otherwise. Published forecasts stand; --restate adds new ones, if it is "
            "given the same files."
        )
        yield Alert("revised", text, about)


def _other_causes(differences: Sequence[Outdated], night: str) -> Alert:
    parts = sorted({part for difference in differences for part in difference.parts})
    names = dict.fromkeys(_PARTS.get(part, part.partition(".")[0]) for part in parts)
    first, last = differences[0].published.as_of, differences[-1].published.as_of
    span = first if first == last else f"{first} to {last}"
    text = f"The forecasts of {span} are out of date, after a change in the {' and '.join(names)}."
    return Alert("revised", f"{text} {_STAND}", f"outdated {night} {_hash_of(differences)}")


def _has_other_nav(difference: Outdated) -> bool:
    """Tell a NAV that was corrected from a total that moved with a corrected price."""
    check, hashes = difference.published.check, difference.wanted.hashes
    if "limits" not in difference.parts or check is None or hashes is None:
        return False
    return check.checksums.get("mandates") != hashes.checksums.get("mandates")


def _conditions(update: LineUpdate) -> Iterator[Alert]:
    """Say if the figure that is shown is not the published one, or if cut files left forecasts."""
    line = update.line
    if shown := update.unpublished.get(line.tonight):
        level, unit, sign = line.settings.main_level, line.subject.unit, line.settings.sign
        was, now = (
            loss(x.measures[level].var or np.nan, unit, sign) for x in (update.standing[-1], shown)
        )
        text = f"The {percent(level)} VaR that was published for {line.tonight} is {was}. "
        if was == now:
            text += "Its inputs have changed. What is now known is shown, and --restate records it"
        else:
            text += f"On what is now known it is {now}, which is shown, and which --restate records"
        yield Alert("revised", line.signed(text))
    if update.cut_ends and not update.is_restating:
        text = f"The forecasts to {', '.join(sorted(set(update.cut_ends)))} were made from a file "
        text += "that had been cut short. --restate withdraws or replaces them."
        yield Alert("revised", text)


def revised(
    update: LineUpdate, rulings: Iterable[Ruling], night: str
) -> tuple[list[Alert], dict[int, Check]]:
    """Give a line's alerts, and the checks that note which differences they announce."""
    fresh, checks = _unannounced(update, night)
    announced = {item.about for item in update.news if item.delivered not in ("", night)}
    alerts = [*_changes_of_history(update, rulings, night), *_known_causes(fresh, announced)]
    unexplained = fresh
    if alerts:  # which may explain any difference but another benchmark, or a NAV that was given
        same_positions = [x for x in fresh if "positions" not in x.parts]
        unexplained = [
            x for x in same_positions if "benchmark.positions" in x.parts or _has_other_nav(x)
        ]
    if unexplained:
        alerts.append(_other_causes(unexplained, night))
    return [*alerts, *_conditions(update)], checks
