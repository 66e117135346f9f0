"""Small files of two series, A and B, each written so that one option is needed or matters."""

import contextlib
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from garchevt.cli import main

NIGHTLY = "--window 250 --backfill 3 --today 2018-12-28"


def write_files(market):
    """Write them to the current folder."""
    prices = market[["SPX", "OIL"]].set_axis(["A", "B"], axis=1).round(4)
    # Real moves on plain weekdays, so that the table of options can name dates.
    prices = prices[-291:].set_axis(pd.bdate_range(end="2018-12-28", periods=291, name="date"))
    prices.to_csv("prices.csv")
    prices["A"].rename("close").to_csv("A.csv")
    prices["B"].rename("close").to_csv("B.csv")
    Path("gaps").mkdir()
    prices["B"].drop(prices.index[-30::7]).rename("close").to_csv("gaps/B.csv")
    revised = prices.copy()
    revised.iloc[-3] *= 1.01
    revised.to_csv("revised.csv")

    long = prices.reset_index().melt("date", var_name="ticker", value_name="close")
    long.assign(open=long["close"].shift(1).bfill(), iv=0.01 + 0.001 * (long.index % 7)).to_csv(
        "long.csv", index=False
    )
    long.assign(code=long["ticker"].map({"A": "B", "B": "A"})).to_csv("codes.csv", index=False)
    write_awkward(prices, "prices")
    np.log(prices["B"]).diff().rolling(5).std().rename("calm").to_csv("regressors.csv")

    moves = np.log(prices["A"]).diff()
    pd.DataFrame({"return": moves, "VaR 99%": 0.02, "ES 99%": 0.03})[1:].to_csv("outside.csv")
    pnl = prices[["A", "B"]].pct_change() @ np.array([1e6, -4e5])
    pd.DataFrame({"P&L": pnl, "VaR 99%": 1.5e4, "ES 99%": 2e4})[1:].to_csv("book_outside.csv")

    returns = np.log(market["SPX"]).diff()[-300:]
    forecasts = pd.DataFrame({"return": returns, "VaR": 0.015, "ES": 0.025}).round(5)
    forecasts.to_csv("forecasts.csv")
    forecasts.assign(side="long").to_csv("long_forecasts.csv")
    forecasts.assign(other=forecasts["return"] * 2, low=0.01, high=0.04).to_csv("spare.csv")
    write_awkward(forecasts, "forecasts")

    for name, text in {
        "book.csv": "series,amount,group\nA,1000000,x\nB,-400000,y\n",
        "other_book.csv": "series,amount\nA,500000\nB,400000\n",
        "sample_book.csv": "series,amount\nsp500,500000\n",
        "dollar_book.csv": "series,amount,currency\nA,500000,USD\n",
        "swapped.csv": "name,series\nA,B\nB,A\n",
        "navs.csv": "date,nav\n2018-12-27,5000000\n2018-12-28,6000000\n",
        "scenarios.csv": "scenario,series,shock\nfall,A,-10%\n",
        "events.csv": "date\n2018-03-05\n2018-09-04\n2018-12-31\n",
        "weights.csv": "series,weight\nA,0.6\nB,0.4\n",
        "trades.csv": "series,amount\nB,300000\n",
        "rulings.csv": "series,date,action\nA,2018-12-14,drop\n",
        "tens.toml": "unit = 10\n",
        "wide_tail.toml": "fraction = 0.2\n",
    }.items():
        Path(name).write_text(text)
    write_stores()


def write_awkward(table, stem):
    """Write a file for each of the reader's hints."""
    other = table.assign(**{table.columns[0]: table.iloc[::-1, 0].to_numpy()})
    table.assign(reversed=table.index[::-1]).to_csv(f"{stem}_two_dates.csv")
    table.to_csv(f"{stem}_day_first.csv", date_format="%d/%m/%Y")
    pd.concat([table, other[-5:-4]]).sort_index(kind="stable").to_csv(f"{stem}_repeated.csv")
    with zipfile.ZipFile(f"{stem}.zip", "w") as archive:
        archive.writestr("one.csv", table.to_csv())
        archive.writestr("two.csv", other.to_csv())
    Path(f"{stem}_sections.csv").write_text(
        f"One\n{table.to_csv()}\nTwo\n{other.to_csv()}", newline=""
    )


def write_stores():
    """Keep a store from before a vendor's revision, and one from after it."""

    def record(arguments):
        with contextlib.suppress(SystemExit):
            main(f"nightly {arguments} --store revised.db {NIGHTLY}".split())

    record("prices.csv")
    record("prices.csv --positions book.csv")
    shutil.copy("revised.db", "unrevised.db")
    record("revised.csv --restate")
    record("revised.csv --positions book.csv --restate")
