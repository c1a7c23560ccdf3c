from datetime import datetime

import pytest

from drivers.gc.dates import parse_stamp
from drivers.gc.text import FormatError, number, retention_and_area


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7/24/2023 9:37:10 PM", "2023-07-24T21:37:10"),
        ("7/24/2023 12:00:01 AM", "2023-07-24T00:00:01"),
        ("7/24/2023 12:00:01\u202fp.m.", "2023-07-24T12:00:01"),
        ("24/7/2023 21:37", "2023-07-24T21:37:00"),
        ("13-Jan-15, 11:16:49", "2015-01-13T11:16:49"),
        ("Di, 13. Mär 2015 11:16:49", "2015-03-13T11:16:49"),
        ("MAR  4, 1997  10:15:30", "1997-03-04T10:15:30"),
        ("1.2.2012. 13:16:57", "2012-02-01T13:16:57"),
        ("01.02.2012 13.16.57", "2012-02-01T13:16:57"),
        ("2024/2/1 下午 1:48:27", "2024-02-01T13:48:27"),
        ("2022-06-08T14:10:58.301Z", "2022-06-08T14:10:58.301+00:00"),
        ("2022-06-08 14:10:58 (UTC-03:30)", "2022-06-08T14:10:58-03:30"),
        ("4/4/2026 1:00:00", "2026-04-04T01:00:00"),
    ],
)
def test_dates_that_leave_no_doubt(text, expected):
    assert parse_stamp(text).read(None) == datetime.fromisoformat(expected)


def test_ambiguous_dates_wait_for_an_order():
    stamp = parse_stamp("03/04/05 10:00:00")
    assert stamp.read(None) is None
    days = [str(stamp.read(order).date()) for order in ("dmy", "mdy", "ymd")]
    assert days == ["2005-04-03", "2005-03-04", "2003-04-05"]


def test_other_dates_in_a_header_settle_the_order_unless_they_disagree():
    stamp = parse_stamp("10/11/2021 10:00:00")
    assert stamp.settled_by("printed 10/19/2021 ").read(None).month == 10
    assert stamp.settled_by("printed 10/19/2021 , changed 19/10/2021 ").read(None) is None


@pytest.mark.parametrize(
    "text", ["", "13/13/2026 1:00:00", "2/30/2026 1:00:00", "1/28/2026", "1/28/2026 13:00:00 AM"]
)
def test_impossible_dates(text):
    with pytest.raises(FormatError):
        parse_stamp(text)


@pytest.mark.parametrize(
    ("retention", "area", "expected"),
    [
        ("2.750", "1.234", 1.234),
        ("2.750", "1,234", 1234),
        ("2,750", "1,234", 1.234),
        ("2,750", "1.234", 1234),
        ("2,750", "1.234,5", 1234.5),
        ("2,750", "1\u00a0234\u00a0567", 1234567),
        ("2.750", "4.57137e4", 45713.7),
        ("2,750", "-9,08191e-1", -0.908191),
    ],
)
def test_the_retention_shows_which_mark_is_decimal(retention, area, expected):
    assert retention_and_area(retention, area) == (165, expected)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_0", "1.2.3", "12 34", "1,234"])
def test_what_is_not_surely_a_number_is_refused(text):
    with pytest.raises(FormatError):
        number(text)
