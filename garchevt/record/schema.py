"""The store's tables, as the steps that take each format to the next."""

APPLICATION_ID = int.from_bytes(b"GEVT")

_TABLES = (
    # A series' history as last seen: little-endian int32 days since 1970, and float64 values.
    """series (id INTEGER PRIMARY KEY, name TEXT NOT NULL, basis TEXT NOT NULL, unit TEXT NOT NULL,
        file TEXT NOT NULL, days BLOB NOT NULL, numbers BLOB NOT NULL, UNIQUE (name, basis))""",
    """revisions (id INTEGER PRIMARY KEY, series_id INTEGER NOT NULL REFERENCES series,
        found_at TEXT NOT NULL, date TEXT NOT NULL, old REAL, new REAL)""",
    # A line is one series under one set of settings. Outcomes after news_after are news.
    """lines (id INTEGER PRIMARY KEY, series_id INTEGER NOT NULL REFERENCES series,
        settings TEXT NOT NULL, news_after TEXT NOT NULL, restated_through INTEGER NOT NULL,
        UNIQUE (series_id, settings))""",
    # number counts a line's days, so that periods which do not overlap can be picked out.
    """forecasts (id INTEGER PRIMARY KEY, line_id INTEGER NOT NULL REFERENCES lines,
        as_of TEXT NOT NULL, revision INTEGER NOT NULL, number INTEGER NOT NULL,
        origin TEXT NOT NULL, made_at TEXT NOT NULL, version TEXT NOT NULL,
        fingerprint TEXT NOT NULL, parameters TEXT NOT NULL, mu REAL, sigma REAL,
        status TEXT NOT NULL, UNIQUE (line_id, as_of, revision))""",
    """measures (forecast_id INTEGER NOT NULL REFERENCES forecasts, level REAL NOT NULL,
        var REAL, es REAL, var_error REAL, es_error REAL, var_amount REAL, es_amount REAL,
        PRIMARY KEY (forecast_id, level)) WITHOUT ROWID""",
    """outcomes (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts, date TEXT NOT NULL,
        realized REAL NOT NULL)""",
)

# Step n takes a store from version n to n + 1. A released step is never edited: add another.
MIGRATIONS: list[list[str]] = [
    [
        *(f"CREATE TABLE {table}" for table in _TABLES),
        "CREATE INDEX revisions_by_series ON revisions (series_id)",
        """CREATE VIEW current AS SELECT * FROM forecasts f WHERE NOT EXISTS (SELECT 1 FROM
            forecasts WHERE line_id = f.line_id AND as_of = f.as_of AND revision > f.revision)""",
        *(
            f"""CREATE TRIGGER no_{change}_of_{table} BEFORE {change} ON {table}
                BEGIN SELECT RAISE(ABORT, 'what was published is never changed'); END"""
            for table in ("forecasts", "measures", "outcomes")
            for change in ("update", "delete")
        ),
        f"PRAGMA application_id = {APPLICATION_ID}",
    ],
    [
        """CREATE TABLE rulings (id INTEGER PRIMARY KEY, series TEXT NOT NULL, date TEXT NOT NULL,
            action TEXT NOT NULL, ratio REAL, recorded_at TEXT NOT NULL)""",
        "ALTER TABLE series ADD COLUMN corrections TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE forecasts ADD COLUMN corrections TEXT NOT NULL DEFAULT ''",
        # Format 1 could begin a line's history afresh from a download that had lost its end. Such
        # a run ends before a date that its series had already reached.
        """CREATE TABLE backward_runs (line_id INTEGER NOT NULL REFERENCES lines,
            first_id INTEGER NOT NULL, last_id INTEGER NOT NULL)""",
        """INSERT INTO backward_runs SELECT last.line_id, first.id, last.id FROM (
            SELECT forecasts.*, max(as_of) OVER (PARTITION BY series_id ORDER BY forecasts.id)
            AS reached FROM forecasts JOIN lines ON lines.id = line_id WHERE origin = 'nightly'
            ) last JOIN forecasts first ON first.id = last.id - last.number + 1
            WHERE last.as_of < reached AND first.line_id = last.line_id AND first.number = 1""",
        "CREATE INDEX backward_runs_by_line ON backward_runs (line_id)",
    ],
    [
        # Each proxy as last seen, before any repair, packed as a series' history is.
        """CREATE TABLE proxies (series_id INTEGER NOT NULL REFERENCES series, name TEXT NOT NULL,
            days BLOB NOT NULL, numbers BLOB NOT NULL, PRIMARY KEY (series_id, name))""",
    ],
    [
        # A book's positions, as JSON rows of series, amount, group and fx.
        """CREATE TABLE holdings (id INTEGER PRIMARY KEY, sha256 TEXT NOT NULL UNIQUE,
            positions TEXT NOT NULL)""",
        # dated is the day that the positions were given for. On any other, they were assumed.
        """CREATE TABLE held (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts,
            holdings_id INTEGER NOT NULL REFERENCES holdings, dated TEXT NOT NULL)""",
    ],
    [
        # A hash of the source that made a forecast, and the series whose price it had to carry.
        "ALTER TABLE forecasts ADD COLUMN code TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE forecasts ADD COLUMN carried TEXT NOT NULL DEFAULT ''",
        # Each series that a book has held is kept as any series is, under that book.
        "ALTER TABLE series ADD COLUMN book_id INTEGER REFERENCES series",
        "CREATE INDEX series_by_book ON series (book_id)",
        # The vendor has multiplied a constituent's prices before a date by a factor.
        """CREATE TABLE rescalings (id INTEGER PRIMARY KEY, series_id INTEGER NOT NULL
            REFERENCES series, date TEXT NOT NULL, factor REAL NOT NULL)""",
        # An outcome that rests on a carried price. The one in outcomes supersedes it.
        """CREATE TABLE provisional_outcomes (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts,
            date TEXT NOT NULL, realized REAL NOT NULL)""",
        """CREATE VIEW scored AS SELECT f.*, coalesce(o.date, p.date) AS date,
            coalesce(o.realized, p.realized) AS realized,
            o.date IS NULL AND p.date IS NOT NULL AS provisional,
            NOT EXISTS (SELECT 1 FROM forecasts WHERE line_id = f.line_id AND as_of = f.as_of
                AND revision > f.revision) AS is_current
            FROM forecasts f LEFT JOIN outcomes o ON o.forecast_id = f.id
            LEFT JOIN provisional_outcomes p ON p.forecast_id = f.id""",
        # A fund's figures, its NAV and limits as JSON, and who lost the most in a breach.
        *(
            f"ALTER TABLE measures ADD COLUMN {ratio} REAL"
            for ratio in (
                "var_of_nav",
                "es_of_nav",
                "limit_used",
                "relative_var",
                "relative_limit_used",
            )
        ),
        "ALTER TABLE held ADD COLUMN mandate TEXT NOT NULL DEFAULT ''",
        """CREATE TABLE contributors (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts,
            contributors TEXT NOT NULL)""",
        # What is announced once. told is the night on which it was; until then it is empty.
        """CREATE TABLE news (id INTEGER PRIMARY KEY, line_id INTEGER NOT NULL REFERENCES lines,
            kind TEXT NOT NULL, about TEXT NOT NULL, message TEXT NOT NULL, told TEXT NOT NULL,
            UNIQUE (line_id, kind, about))""",
        "CREATE INDEX news_by_night ON news (line_id, told)",
        *(
            f"""CREATE TRIGGER no_{change}_of_{table} BEFORE {change} ON {table}
                BEGIN SELECT RAISE(ABORT, 'what was published is never changed'); END"""
            for table in ("holdings", "held", "rulings", "revisions", "rescalings")
            for change in ("update", "delete")
        ),
    ],
    [
        # A constituent's basis is fixed, but one whose price touches zero is read as another kind.
        "ALTER TABLE series ADD COLUMN kind TEXT NOT NULL DEFAULT ''",
        # A series' history as it was first seen, where the vendor has since rounded or dropped it.
        """CREATE TABLE first_seen (series_id INTEGER NOT NULL REFERENCES series,
            name TEXT NOT NULL, days BLOB NOT NULL, numbers BLOB NOT NULL,
            PRIMARY KEY (series_id, name))""",
        # What a forecast is compared by, and the last difference that was announced. Those of
        # earlier formats get theirs on their line's next night.
        """CREATE TABLE checks (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts,
            checksums TEXT NOT NULL, realized REAL, announced TEXT NOT NULL,
            announced_on TEXT NOT NULL)""",
        # The positions, NAV and limits that were given for a close, whichever lines were run, and
        # even if its prices had not come.
        """CREATE TABLE given (series_id INTEGER NOT NULL REFERENCES series, as_of TEXT NOT NULL,
            holdings_id INTEGER NOT NULL REFERENCES holdings, dated TEXT NOT NULL,
            mandate TEXT NOT NULL, PRIMARY KEY (series_id, as_of))""",
        # One checksum for all of a line's days, as JSON, which spares most nights the comparison.
        "ALTER TABLE lines ADD COLUMN checked TEXT NOT NULL DEFAULT ''",
    ],
]
