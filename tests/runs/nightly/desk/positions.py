"""What the desk truly holds, the files that it sends, and what those files claim."""

from typing import NamedTuple

import pandas as pd

from tests.runs.nightly.desk.ledger import INSTRUMENTS

UNDATED = None


class Booked(NamedTuple):
    """The amounts behind a day's forecast, and the date that they were given for."""

    dated: pd.Timestamp
    amounts: dict


def latest(by_day, day):
    return by_day.get(max((x for x in by_day if x <= day), default=None))


def as_table(sheet):
    """Lay out a sheet, which is amounts by name under each date or under `UNDATED`."""
    rows = [
        {
            "date": day,
            "series": name,
            "group": f"all {name}",
            "currency": INSTRUMENTS[name].currency,
        }
        | {INSTRUMENTS[name].size: amount, **dict(INSTRUMENTS[name].columns)}
        for day, amounts in sheet.items()
        for name, amount in amounts.items()
    ]
    return pd.DataFrame(rows).drop(columns=["date"] if UNDATED in sheet else [])


def claimed(sheet, booked, day, close):
    """Give a day's positions by the manual's rules, from the record and a sheet for a close."""
    recorded = latest(booked, day)
    if UNDATED in sheet:
        stands = recorded and day < close and recorded.dated != close
        return recorded if stands else Booked(close, sheet[UNDATED])
    filed = latest({dated: Booked(dated, amounts) for dated, amounts in sheet.items()}, day)
    if filed is None or (recorded and recorded.dated > filed.dated):
        return recorded
    return filed


def looks_old(sheet, booked, tonight):
    """Tell whether the record could show that a sheet is an earlier one."""
    if UNDATED not in sheet:
        return any(entry.dated > max(sheet) for entry in booked.values())
    earlier = [entry.amounts for day, entry in sorted(booked.items()) if day < tonight]
    return sheet[UNDATED] in earlier and sheet[UNDATED] != earlier[-1]
