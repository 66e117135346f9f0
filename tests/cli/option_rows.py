"""What each option must do to a command line. The files are those of `option_files`."""

from typing import NamedTuple

CHANGES, REFUSED, NAMED, SAME = "changes the result", "is refused", "is named", "changes nothing"
SERIES, BOOK = "series", "book"


class Row(NamedTuple):
    """What adding `option` does to a command line that has `context` and reads `data`."""

    option: str
    effect: str = CHANGES
    context: str = ""
    data: str | None = None


PAGE, FIGURES = "--report out/page.html", "--figures out/figures"
SIMULATED = "--paths 4000"

# The short list: options that must not change the result, and why.
MUST_NOT_CHANGE = {
    "--jobs": "A forecast does not depend on the number of workers.",
    "--scheduler": "Nor on where they are. The cluster's tests compare it with a local run.",
    "compile --model": "It only fills the cache of compiled code.",
}


def reader_rows(stem):
    return [
        Row("--date-column reversed", context="--date-column date", data=f"{stem}_two_dates.csv"),
        Row("--decimal ,", REFUSED),
        Row("--monthfirst", REFUSED, data=f"{stem}_day_first.csv"),
        Row("--date-format mdy", REFUSED, data=f"{stem}_day_first.csv"),
        Row("--keep last", context="--keep first", data=f"{stem}_repeated.csv"),
        Row("--sheet two.csv", context="--sheet one.csv", data=f"{stem}.zip"),
        Row("--section Two", context="--section One", data=f"{stem}_sections.csv"),
        Row("--encoding utf-16", REFUSED),
    ]


# Each row is tried with every command that has its option.
FOR_BOTH = [
    *reader_rows("prices"),
    Row("--ticker-column code", context="--ticker-column ticker", data="codes.csv"),
    Row("--column open", data="long.csv"),
    Row("--corrections rulings.csv"),
    Row("--name fund"),
    Row("--exchange XXXX", REFUSED),
    Row("--closures book.csv", REFUSED),
    Row("--model ewma"),
    Row("--level 0.9"),
    Row("--exceedances 40"),
    Row("--fraction 0.2"),
    Row("--threshold 0.8"),
    Row("--block 10", context="--model gev --window 250"),  # diagnose has no window, and other rows
    Row("--mean zero"),
    Row("--decay 0.8", context="--model ewma"),
    Row("--decay 0.8", REFUSED),
    Row("--proxy iv", context="--model blend", data="long.csv"),
    Row("--proxy iv", REFUSED, data="long.csv"),
    Row(
        "--proxy-kind variance",
        context="--model gjrx-t-evt --proxy iv --proxy-kind volatility",
        data="long.csv",
    ),
    Row("--proxy-kind variance", REFUSED),
    Row("--window 240"),
    Row("--events events.csv"),
    Row("--holidays"),
    Row("--lead B.csv"),
    Row("--regressors regressors.csv"),
    Row("--engine arch", REFUSED, "--model ewma"),
    Row("--horizon 2", context=SIMULATED),
    Row(SIMULATED),
    Row("--scaling sqrt", context="--horizon 2"),
    Row("--seed 1", context=SIMULATED),
    Row("--refit-every 15"),
    Row("--step 1", context="--horizon 2 --scaling sqrt"),
    Row("--expanding"),
    Row("--start 2018-11-15"),
    Row("--end 2018-12-20"),
    Row("--as-of 2018-12-20"),
    Row("--interval 0.9"),
    Row("--tests"),
    Row("--by-day"),
    Row("--by-day", REFUSED, "--tests"),
    Row("--baseline hs", context="--model hs --table scores"),
    Row("--score-block 3", context="--model hs --model ewma --table scores"),
    Row("--test-days 30"),
    Row("--folder out/study", context="--table summary"),
    Row("--config wide_tail.toml"),
    Row("--store out/other.db"),
    Row("--backfill 5", context="--format table"),
    Row("--restate", context="--store out/unrevised.db --format table", data="revised.csv"),
    Row("--today 2018-12-20"),
    Row("--stale-after 30", context="--today 2019-01-15 --format table"),
    Row("--strict", context="--today 2019-01-15"),
    Row("--format json"),
    Row("--output out/table.csv"),
    Row(PAGE),
    Row("--title Desk", context=PAGE),
    Row("--title Desk", NAMED),
    Row(FIGURES),
    Row("--figure-format svg", context=FIGURES),
    Row("--figure-format svg", NAMED),
    Row("--jobs 2", SAME),
]
FOR_SERIES = [
    Row("--interval-method bootstrap", context="--interval 0.9"),
    Row("B.csv"),
    Row("--sample sp500", context="--start 2018-12-03"),
    Row("--sample sp500", context="--as-of 2018-12-28"),
    Row("--sample sp500", context="--backfill 3"),
    Row("--series B", data="prices.csv"),
    Row("--kind changes"),
    Row("--side short"),
    Row("--position 1000"),
    Row("--weights weights.csv", data="prices.csv"),
    Row("--positions book.csv", data="prices.csv"),
    Row("--calendar B", context="--weights weights.csv --calendar A", data="A.csv gaps/B.csv"),
    Row("--calendar A", REFUSED),
    Row("--trades trades.csv", REFUSED),
    Row("--hedge-with A", REFUSED),
    Row("--scenarios scenarios.csv", REFUSED),
    *(
        Row(x, REFUSED)
        for x in (
            "--instruments swapped.csv",
            "--layout tens.toml",
            "--currency USD",
            "--nav 1",
            "--limit 1",
        )
    ),
    *(Row(x, REFUSED) for x in ("--benchmark A", "--relative-limit 2")),
    Row("--stress 2018-01-02:2018-11-30", REFUSED),
]
MANDATE = [
    Row("--nav total"),
    Row("--nav navs.csv"),
    Row("--limit 1000000"),
    Row("--benchmark A", context="--nav total"),
    Row("--relative-limit 9", context="--nav total --benchmark A"),
]
FOR_BOOK = [
    Row("--interval-method bootstrap", REFUSED, "--interval 0.9"),
    Row("B.csv", data="A.csv"),
    Row("--sample sp500", context="--positions sample_book.csv"),
    Row("--series B", REFUSED),
    Row("--kind changes", REFUSED),
    Row("--side short", REFUSED),
    Row("--position 1000", REFUSED),
    Row("--weights weights.csv", REFUSED),
    Row("--positions other_book.csv"),
    Row("--calendar B", context="--calendar A", data="A.csv gaps/B.csv"),
    Row("--trades trades.csv"),
    Row("--hedge-with A"),
    Row("--scenarios scenarios.csv", context="--format table"),
    Row("--instruments swapped.csv"),
    Row("--layout tens.toml"),
    Row("--currency EUR", REFUSED, "--positions dollar_book.csv"),
    *MANDATE,
    Row("--stress 2018-01-02:2018-11-30"),
]

ONLY_SAMPLES = [
    Row(option, NAMED, data="--sample sp500")
    for option in (
        *("--date-column x", "--decimal ,", "--dayfirst", "--date-format dmy", "--keep last"),
        *("--sheet x", "--section x", "--encoding cp1251", "--ticker-column x", "--column x"),
        *("--series x", "--kind pnl"),
    )
]
STRESS, WORST_DAYS = "--table stress", "--table worst-days"
# Rows for one command and subject, beside the rows above.
PARTICULAR = {
    ("forecast", SERIES): [
        *ONLY_SAMPLES,
        Row("--table stress", REFUSED),
        Row("--exchange XTKS", context="--format table"),
        Row("--seed 1", NAMED),
        Row("--seed 1", context="--threshold auto"),
        Row("--block 10", REFUSED),
        Row("--engine arch"),
    ],
    ("forecast", BOOK): [
        Row("--table contributions"),
        Row("--seed 1", NAMED),
        Row("--trades trades.csv", context=STRESS),
        Row("--trades trades.csv", context="--table contributions"),
        Row("--stress 2018-01-02:2018-06-29", context=STRESS),
        Row("--level 0.9", context=STRESS),
        Row("--horizon 2", context=STRESS),
        Row("--window 240", NAMED, STRESS),
        Row("--engine arch", NAMED, STRESS),
        Row("--seed 1", NAMED, f"{STRESS} --horizon 2"),
        Row("--level 0.9", NAMED, WORST_DAYS),
    ],
    ("nightly", SERIES): [
        Row("--seed 1", NAMED),
        Row("--exchange XTKS"),
        Row("--warn-at 80%", REFUSED),
    ],
    ("nightly", BOOK): [
        Row("--seed 1", NAMED),
        Row("--exchange B=XTKS"),
        Row("--warn-at 0.001%", context="--limit 100000000 --format table"),
        Row("--warn-at 80%", REFUSED),
    ],
    ("compare", SERIES): [
        Row("--table ranking"),
        Row("--forecasts outside.csv"),
        Row("--baseline hs", NAMED, "--model hs --table summary"),
    ],
    ("compare", BOOK): [Row("--table ranking"), Row("--forecasts book_outside.csv")],
    ("diagnose", SERIES): [
        Row("--table hill"),
        Row("--seed 1", context="--table fit_tests"),
        Row("--block 10", context="--table gev"),
        Row("--seed 1", NAMED, "--table hill"),
        Row("--block 10", NAMED, "--table hill"),
        Row("--block 10", NAMED),
        Row("--mean zero", NAMED, "--table static_measures"),
        Row("--sample sp500"),
        Row("--seed 1", NAMED),
        Row("--level 0.9", NAMED, "--table hill"),
    ],
    ("diagnose", BOOK): [
        Row("--table hill"),
        Row("--seed 1", context="--table fit_tests"),
        Row("--block 10", context="--table gev"),
        *(row._replace(effect=NAMED) for row in MANDATE),
    ],
}
EVALUATE = [
    *reader_rows("forecasts"),
    Row("long_forecasts.csv"),
    Row("--column other", data="spare.csv"),
    Row("--var-column low", data="spare.csv"),
    Row("--es-column high", context="--tests", data="spare.csv"),
    Row("--kind losses"),
    Row("--level 0.95"),
    Row("--side short"),
    Row("--side short", NAMED, data="long_forecasts.csv"),
    Row("--seed 1", context="--tests"),
    Row("--tests"),
    Row("--by-day"),
    Row("--by-day", REFUSED, "--tests"),
    Row("--format json"),
    Row("--output out/table.csv"),
]
FORECAST_FILTERS = ("--level 0.99", "--current", "--start 2018-12-28", "--end 2018-12-26")
HISTORY = [
    Row("--store unrevised.db"),
    Row("--series A"),
    Row("--series A", context="--changes"),
    Row("--series A", context="--positions"),
    Row("--changes"),
    Row("--positions"),
    Row("--positions", NAMED, "--changes"),
    *(Row(option) for option in FORECAST_FILTERS),
    *(
        Row(x, NAMED, "--changes")
        for x in ("--level 0.99", "--current", PAGE, FIGURES, "--title x")
    ),
    *(Row(option, NAMED, "--positions") for option in ("--level 0.99", "--current", PAGE)),
    *(Row("--start 2018-12-28", context=table) for table in ("--changes", "--positions")),
    *(Row("--end 2018-12-25", context=table) for table in ("--changes", "--positions")),
    *(
        x
        for x in FOR_BOTH
        if x.option.startswith(("--format", "--output", "--rep", "--tit", "--fig"))
    ),
]
