"""A refusal advises an option only if giving it would help."""

import io
import zipfile

import pytest
import xlsxwriter

import garchevt as ge

DAY_FIRST = "Date,Close\n" + "".join(f"{day}/03/2020,1{day}.5\n" for day in range(10, 30))
LATE_IN_MONTH = "Date,Close\n" + "".join(DAY_FIRST.splitlines(keepends=True)[4:])
BAD_DATE = DAY_FIRST.replace("15/03", "15/13")
BAD_NUMBER = DAY_FIRST.replace("115.5", "1x5")
REPEATED = "Date,Name,Close\n2020-03-02,A,1.5\n2020-03-03,A,1.6\n2020-03-03,A,1.7\n"
UNDATED = "Date,Close\n" + "".join(f"week {week} b,1{week}.5\n" for week in range(10, 30))


@pytest.mark.parametrize(
    ("content", "options", "cause", "advice"),
    [
        (BAD_DATE, {"date_format": "dmy"}, "row 7", "--dayfirst"),
        (BAD_DATE, {"dayfirst": True}, "row 7", "--dayfirst"),
        (BAD_NUMBER, {"decimal": "."}, "row 7", "give --decimal"),
        (REPEATED, {"ticker_column": "Name"}, "repeated", "--ticker-column"),
        (UNDATED, {"date_column": "Date"}, "Cannot read the dates", "Name the column of dates"),
    ],
    ids=["date_format", "dayfirst", "decimal", "ticker_column", "date_column"],
)
def test_an_option_is_advised_until_it_is_given(write, content, options, cause, advice):
    with pytest.raises(ge.DataError, match=f"{cause}.*{advice}"):
        ge.read_returns(write(content))
    with pytest.raises(ge.DataError, match=cause) as refusal:
        ge.read_returns(write(content), **options)
    assert advice not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"date_format": "excel"}, "--date-format excel"), ({"dayfirst": False}, "--monthfirst")],
)
def test_an_option_that_the_dates_contradict_is_named(write, options, flag):
    with pytest.raises(ge.DataError, match=f"do not fit {flag}"):
        ge.read_returns(write(LATE_IN_MONTH), **options)


def test_corrections_are_not_sent_to_an_option_that_is_for_prices(write):
    corrections = write("series,date,action\ndata,25/03/20,drop\n", "corrections.csv")
    with pytest.raises(ge.DataError, match="YYYY-MM-DD") as refusal:
        ge.read_returns(write(DAY_FIRST), date_format="dmy", corrections=corrections)
    assert "--date-format" not in str(refusal.value)


def test_a_sheet_cannot_be_chosen_with_the_option_that_chose_its_file(write):
    with xlsxwriter.Workbook(workbook := io.BytesIO()) as book:
        for _ in range(2):
            book.add_worksheet().write_column("A1", range(20))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.xlsx", workbook.getvalue())
        archive.writestr("b.csv", DAY_FIRST)
    with pytest.raises(ge.DataError, match=r"several sheets\. Unpack"):
        ge.read_returns(write(packed.getvalue()), sheet="a.xlsx")
