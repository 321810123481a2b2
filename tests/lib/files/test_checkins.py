from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from flagfix.lib.files.checkins import read_checkins
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadReport
from tests.lib.files.samples import real

WHEN = datetime(2012, 4, 23, 18, 0, 9, tzinfo=UTC)


def read(content, report=None):
    return pd.concat(read_checkins(content, report=report, keyed=True))


def test_one_check_in_has_one_key_in_every_layout():
    layouts = [
        "user_id,venue_id,latitude,longitude,utc_time\n47,635,40.71981,-74.00258,2012-04-23T18:00:09Z",
        "47\t2012-04-23T18:00:09Z\t40.71981\t-74.00258\t635",
        "47\t635\t4bf58\tBar\t40.71981\t-74.00258\t-240\tMon Apr 23 18:00:09 +0000 2012",
        "ID;User_ID;date;Time;lon;lat;loc_ID\n1;47.0;23/04/2012;18:00:09;-74,00258;40,71981;635",
        "uid,poi,lat,lng,timestamp\n47,635,40.7198100001,-74.00258,1335204009",
    ]
    rows = pd.concat(read(layout.encode()) for layout in layouts)
    assert rows["key"].nunique() == 1
    assert set(zip(rows["user"], rows["venue"], rows["time"], strict=True)) == {
        ("47", "635", WHEN.timestamp())
    }


def test_another_user_venue_or_second_is_another_check_in():
    content = b"user,venue,lat,lon,time\n1,2,1.5,2.5,1335204009\n2,1,1.5,2.5,1335204009\n"
    content += b"1,3,1.5,2.5,1335204009\n1,2,1.5,2.5,1335204010\n"
    assert read(content)["key"].nunique() == 4


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%a %b %d %H:%M:%S +0000 %Y", "%d/%m/%Y %I:%M:%S %p"])
def test_times_are_exact_around_the_clock(form):
    times = [WHEN + timedelta(seconds=3671 * step) for step in range(300)]
    content = "user,lat,lon,time\n" + "".join(f"1,1.5,2.5,{time:{form}}\n" for time in times)
    assert read(content.encode())["time"].tolist() == [time.timestamp() for time in times]


def test_rows_with_no_user_position_or_real_time_are_listed():
    report = ReadReport()
    rows = ["1,1.5,2.5,2012-04-23 18:00:09"] * 3 + [
        ",1.5,2.5,2012-04-23 18:00:09",
        "1,0,0,2012-04-23 18:00:09",
    ]
    content = "\n".join(["user,lat,lon,time", *rows, "1,1.5,2.5,2012-04-23 25:00:09", ""])
    assert read(content.encode(), report).index.tolist() == [2, 3, 4]
    assert sorted(line for line, _ in report.skipped_lines) == [5, 6, 7]


def test_a_file_with_no_users_says_so():
    with pytest.raises(FileError, match="--column user="):
        read(b"lat,lon\n1.5,2.5\n")


@pytest.mark.parametrize(
    ("name", "rows", "distinct", "users", "lat", "skipped"),
    [
        ("foursquare_nyc_147938.csv", 147_938, 147_480, 1083, 40.72, []),
        ("foursquare_tokyo_48768.csv", 48_768, 48_760, 1606, 35.68, []),
        ("foursquare_tokyo_head_truncated.csv", 8261, 8235, 1467, 35.71, [8263]),
        ("gowalla_snap_head10000.txt", 10_000, 10_000, 48, 30.24, []),
        ("gowalla_cambridge_uk.csv", 1871, 1871, 191, 52.17, []),
    ],
)
def test_real_check_ins_load_with_no_options(name, rows, distinct, users, lat, skipped):
    report = ReadReport()
    found = read(real(f"checkins/{name}"), report)
    assert (len(found), found["key"].nunique(), found["user"].nunique()) == (rows, distinct, users)
    assert round(found["lat"].iloc[0], 2) == lat
    assert found["time"].between(1.2e9, 1.4e9).all()
    assert [line for line, _ in report.skipped_lines] == skipped


def test_real_check_ins_with_no_calendar_date_load_undated():
    found = read(real("checkins/foursquare_singapore_tune.txt"))
    assert (len(found), found["time"].count(), round(found["lon"].iloc[0])) == (10_778, 0, 104)
