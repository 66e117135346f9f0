"""A fund's limits in words: what they are held against, and whether they held."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED
from garchevt.data.days import label
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Section, Table
from garchevt.report.wording import FUND_COLUMNS, share_used
from garchevt.runs.nightly.limit_change import LimitChange
from garchevt.words import counted, money, percent, some_of

NAMES = {"limit_used": "limit", "relative_limit_used": "relative limit"}
_SPELLS_SHOWN = 12
_TENTHS = 1000  # of a point, in the whole of a limit


def _in_tenths(change: LimitChange) -> tuple[int, int, list[int]]:
    """Round both ends and the parts, so that what is printed adds up too."""
    before, after = round(_TENTHS * change.before), round(_TENTHS * change.after)
    exact = _TENTHS * np.array(
        [change.from_trades, change.from_market, change.from_nav, change.from_limit]
    )
    parts = exact.round()
    while excess := np.sign(parts.sum() - (after - before)):
        is_part = (exact != 0) | (not exact.any())
        parts[np.where(is_part, excess * (parts - exact), -np.inf).argmax()] -= excess
    return before, after, [*map(int, parts)]


def describe_limit_change(change: LimitChange, basis: str, since: str) -> str:
    """Split the change in the use of a limit, which is held against the VaR named by `basis`."""
    before, after, parts = _in_tenths(change)
    trades, market, nav, limit = (f"{part / 10:+.1f}" if part else "0.0" for part in parts)
    causes = [f"{trades} points from trades", f"{market} from the market", f"{nav} from the NAV"]
    if change.from_limit:
        causes.append(f"{limit} from a new limit")
    return (
        f"Since {since}, the use of the {NAMES[change.column]} on the {basis} has gone from "
        f"{before / 10:.1f}% to {after / 10:.1f}%: {', '.join(causes[:-1])} and {causes[-1]}."
    )


def _spells(days: pd.DataFrame, is_chosen: "pd.Series[bool]") -> str:
    """Write some of the days, with those that follow one another as a span."""
    runs = days["as_of"][is_chosen].groupby((~is_chosen).cumsum()[is_chosen])
    spans = [" to ".join(dict.fromkeys(map(label, run.iloc[[0, -1]]))) for _, run in runs]
    return some_of(spans, _SPELLS_SHOWN)


class LimitRecord:
    """A book's days that were held against a limit, in their newest revisions.

    Backfilled days are left out, since nobody ran the fund by them. Where several models were run,
    a day counts by the one that used the most.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        first_origin = rows.groupby(["line", "as_of"])["origin"].transform("first")
        rows = rows[first_origin != "backfilled"]
        is_replaced = rows.duplicated(["line", "as_of", "level"], keep="last")
        self._replaced = rows[is_replaced & rows["limit_applies"]]
        self._rows = rows[~is_replaced & rows["limit_applies"]]
        self.columns = [x for x in LIMITS_USED if x in rows and self._rows[x].notna().any()]

    def days(self, column: str) -> pd.DataFrame:
        """Give a row for each day, oldest first."""
        rows = self._rows.sort_values(["as_of", column], na_position="first")
        return rows.drop_duplicates("as_of", keep="last").reset_index(drop=True)

    @property
    def basis(self) -> str:
        """The VaR that the limits were held against."""
        pairs = self._rows[["horizon", "level"]].drop_duplicates().itertuples(index=False)
        return " or ".join(f"{horizon}-day {percent(level)} VaR" for horizon, level in pairs)

    @property
    def is_alarming(self) -> bool:
        """Whether any day was over a limit, or could not be held against it."""
        if not self.columns:
            return not self._rows.empty
        return not (self._rows[self.columns] <= 1).all(axis=None)

    def verdict(self, name: str) -> list[str]:
        """Say whether each limit held, and name the days on which that is not sure."""
        sentences = []
        for column in sorted(self.columns, key=lambda x: not (self._rows[x] > 1).any()):
            days = self.days(column)
            used, peak = days[column], days.iloc[int(days[column].argmax())]
            judged = counted(int(used.notna().sum()), "day")
            highest = f"The highest use was {share_used(peak[column])}, on {label(peak['as_of'])}."
            limit = f"{NAMES[column]} on the {self.basis}"
            if (used > 1).any():
                over = f"{(used > 1).sum():,} of {judged}: {_spells(days, used > 1)}"
                sentences.append(f"{name} was over its {limit} on {over}. {highest}")
            else:
                which = " that could be checked" if used.isna().any() else " recorded"
                sentences.append(
                    f"{name} kept within its {limit} on the {judged}{which}. {highest}"
                )
        if self._rows.empty:
            return [f"{name} has no night in this period that was held against a limit."]
        return sentences + list(self._doubts())

    def _doubts(self) -> Iterable[str]:
        days = self.days(self.columns[0] if self.columns else "var")
        is_unchecked = days[self.columns].isna().any(axis=1) | (not self.columns)
        if is_unchecked.any():
            yield f"There was no NAV, or no limit, to check on {_spells(days, is_unchecked)}."
        if (is_unsound := (days["status"] != "ok") & ~is_unchecked).any():
            statuses = ", ".join(days["status"][is_unsound].unique())
            yield f"The forecast was not sound on {_spells(days, is_unsound)} ({statuses})."
        for column in self.columns:
            days = self.days(column)
            was_over = days["as_of"].isin(self._replaced["as_of"][self._replaced[column] > 1])
            if (is_mended := was_over & (days[column] <= 1)).any():
                yield (
                    f"As first published, it was over the {NAMES[column]} on "
                    f"{_spells(days, is_mended)}, and a revision has brought it within."
                )

    def headline(self) -> dict[str, str]:
        """Give the days over each limit, and its highest and last use."""
        figures = {}
        for column in self.columns:
            used, name = self.days(column)[column], NAMES[column]
            figures[f"Days over the {name}"] = f"{(used > 1).sum():,} of {used.notna().sum():,}"
            figures[f"Highest use of the {name}"] = share_used(used.max())
            figures[f"Closing use of the {name}"] = share_used(used.iloc[-1])
        return figures

    def _figure(self, name: str, column: str) -> Figure:
        days = self.days(column)
        used = days[column]
        table = pd.DataFrame(
            {"date": days["as_of"], "used": used, "limit": 1.0, "over": used.where(used > 1)}
        )
        table.attrs["unit"] = "fraction"
        title = f"Use of the {NAMES[column]} on the {self.basis}"
        chart = replace(CHARTS["limit"], title=title)
        return Figure(f"{name} {column}", chart, table if len(table) > 1 else "It needs two days.")

    def _ranges(self) -> Table:
        days, rows = self.days(self.columns[0]), []
        for name, (heading, form) in FUND_COLUMNS.items():
            if name in days and len(values := self.days(name)[name].dropna()):
                figures = values.agg(["min", "max", "mean", "median"]).map(form.format)
                over = f"{(values > 1).sum():,}" if name in LIMITS_USED else ""
                rows.append([heading.replace("\n", " "), *figures, over])
        columns = ["Figure", "Lowest", "Highest", "Mean", "Median", "Days over"]
        note = f"For the {self.basis}, over {counted(len(days), 'published day')}."
        return Table("Over the period", pd.DataFrame(rows, columns=columns), note)

    def _days_over(self, column: str) -> Table:
        days = self.days(column).query(f"{column} > 1")
        columns = {"Date": days["as_of"], "VaR": days["var"].map(money)}
        if "var_of_nav" in days and days["var_of_nav"].notna().all():
            columns["NAV"] = (days["var"] / days["var_of_nav"]).map(money)
            columns["VaR of NAV"] = days["var_of_nav"].map("{:.2%}".format)
        columns |= {"Used": days[column].map(share_used), "Status": days["status"]}
        title = f"Days over the {NAMES[column]} on the {self.basis}"
        return Table(title, pd.DataFrame(columns), foldable=True, users_headings=True)

    def sections(self, name: str) -> list[Section]:
        """Chart the use of each limit, and list the days over it."""
        if not self.columns:
            return []
        exceeded = [x for x in self.columns if (self._rows[x] > 1).any()]
        figures = [self._figure(name, column) for column in self.columns]
        tables = [self._ranges(), *map(self._days_over, exceeded)]
        return [Section(f"Use of the limits of {name}", [*figures, *tables])]
