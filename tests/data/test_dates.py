import datetime
from io import StringIO

import pandas as pd
import pytest

import degkit as dk

FIRST, LAST = datetime.date(2020, 3, 14), datetime.date(2021, 2, 1)
DAYS = (LAST - FIRST).days


def read(*times, header="date", **options):
    lines = [f'A,"{time}",{i}' for i, time in enumerate(times)]
    return dk.read_inspections(StringIO("\n".join([f"unit,{header},value", *lines])), **options)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%y",
        "%d%b%Y",
        "%Y%m%d",
        "%Y-%m-%dT10:00:00Z",
        "%m/%d/%Y 2:30 PM",
        "%Y年%m月%d日",
    ],
)
def test_dates_become_years_since_the_first_reading(form):
    data = read(FIRST.strftime(form), LAST.strftime(form))
    assert data.time == pytest.approx([0, DAYS / 365.25])
    assert data.time_unit == "years"
    assert "first reading" in " ".join(data.notes)


def test_serial_numbers_timestamps_and_other_time_units():
    assert read(43904, 43904 + DAYS, time_unit="days").time.tolist() == [0, DAYS]
    frame = pd.DataFrame({"value": [1, 2]}, pd.to_datetime([FIRST, LAST]).tz_localize("UTC"))
    assert dk.read_inspections(frame, time_unit="hours").time == pytest.approx([0, 24 * DAYS])


def test_each_unit_has_its_own_start():
    text = "unit,year,value\nA,2005,1\nA,2008,2\nB,2007,1\nB,2008,3"
    assert dk.read_inspections(StringIO(text)).time.tolist() == [0, 3, 0, 1]
    starts = {"A": 2000, "B": "2006-01-01"}
    assert dk.read_inspections(StringIO(text), in_service=starts).time.tolist() == [5, 8, 1, 2]


def test_ages_that_look_like_years_stay_ages():
    assert read(2000, 2001, header="time").time.tolist() == [0, 1]
    assert read(2000, 2001, header="time", time_unit="hours").time.tolist() == [2000, 2001]
    assert read(2000, 2001, header="hours").time.tolist() == [2000, 2001]
    assert read(1900, 2000, 2100, header="time").time.tolist() == [1900, 2000, 2100]


def test_ambiguous_dates_need_dayfirst():
    with pytest.raises(dk.InputError, match=r"Row 2.*'01/02/2020'.*dayfirst=True"):
        read("01/02/2020", "01/03/2020")
    assert read("01/02/2020", "01/03/2020", dayfirst=True, time_unit="days").time[1] == 29
    assert read("01/02/2020", "01/03/2020", dayfirst=False, time_unit="days").time[1] == 1
    assert read("01/01/2020", "01/01/2024").time[1] == 4


@pytest.mark.parametrize("start", ["2020-01-01", datetime.date(2020, 1, 1), 2020, {"A": "2020"}])
def test_an_in_service_date(start):
    assert read(FIRST, LAST, in_service=start, time_unit="days").time.tolist() == [73, 73 + DAYS]


def test_an_in_service_column_follows_the_order_of_the_other_dates():
    text = "unit,fitted,date,value\nA,01/02/2020,14/02/2020,1\nA,,15/02/2020,2"
    data = dk.read_inspections(StringIO(text), in_service="Fitted", time_unit="days")
    assert data.time.tolist() == [13, 14]


def test_a_date_beside_a_time_of_day():
    text = "Date,Time,value\n2020-01-01,10:30,1\n2024-01-01,09:00,2"
    assert dk.read_inspections(StringIO(text)).time.tolist() == [0, 4]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["14/03/2020", "03/15/2020"], {}, "one way"),
        (["14/03/2020"], {"dayfirst": False}, "not a date with dayfirst=False"),
        (["2020-01-01", "2020-13-01"], {}, "Row 3.*not a date"),
        (["2020-01-01", "2021-02-30"], {}, "Row 3.*not a date"),
        (["2020-01-01", "spring"], {}, "Row 3.*'spring'"),
        (["2020-01-01"], {"in_service": "2021-01-01"}, "before its in-service date"),
        (["2020-01-01"], {"in_service": {"B": 2019}}, "'A' has no in-service date"),
        (["2020-01-01"], {"time_unit": "cycles"}, "cannot be counted in 'cycles'"),
        ([1, 2], {"in_service": 2020}, "the times are ages"),
    ],
)
def test_bad_dates(times, options, message):
    with pytest.raises(dk.InputError, match=message):
        read(*times, **options)
