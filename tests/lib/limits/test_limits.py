from datetime import timedelta

import pytest

from flagfix.lib.limits.addresses import client_address
from flagfix.lib.limits.counting import TooMany, count
from flagfix.lib.limits.models import Counter

HOUR = timedelta(hours=1)


def test_a_limit_refuses_until_its_period_is_over(db, later):
    count("flags:192.0.2.1", 2, HOUR)
    later(minutes=20)
    count("flags:192.0.2.1", 2, HOUR)
    count("flags:192.0.2.2", 2, HOUR)
    with pytest.raises(TooMany, match="40 minutes"):
        count("flags:192.0.2.1", 2, HOUR)
    later(minutes=40)
    count("flags:192.0.2.1", 2, HOUR)
    assert not Counter.objects.filter(key__contains="192.0.2")


@pytest.mark.parametrize(
    ("proxies", "forwarded", "expected"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "198.51.100.9, 192.0.2.1", "192.0.2.1"),
        (2, "198.51.100.9, 192.0.2.1, 10.0.0.1", "192.0.2.1"),
        (1, "", "127.0.0.1"),
        (3, "192.0.2.1", "127.0.0.1"),
        (1, "2001:db8::1:2:3:4", "2001:db8::/64"),
        (1, "::ffff:192.0.2.1", "192.0.2.1"),
    ],
)
def test_only_our_own_proxies_are_believed(rf, settings, proxies, forwarded, expected):
    settings.PROXIES = proxies
    assert client_address(rf.get("/", headers={"X-Forwarded-For": forwarded})) == expected
