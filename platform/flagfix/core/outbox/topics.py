"""Turns a notice into what to say, at the moment when it is sent.

The first part of a notice's name is its topic: `news.fixed` has the topic `news`. An app words its topics in
a module named `topics`, with one `@topic` function each. That function reads how things stand now, and
returns None if the notice is no longer true.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any

from django.utils.module_loading import autodiscover_modules

from flagfix.core.outbox.models import Notice

# How many characters of somebody's own words every channel carries whole: alone, and beside a photo.
LONGEST_QUOTE = 3000
LONGEST_QUOTE_WITH_PHOTO = 550


@dataclass
class Wording:
    """What to say, for any channel. Each channel has a template of its own for a name like `offers.offer`."""

    template: str
    context: dict[str, Any] = field(default_factory=dict)
    photo: str = ""
    #: In place of the person's own.
    language: str = ""
    #: The page on which to act on it, with no sign-in. Templates get it as `link`.
    link: str = ""
    #: When it stops being of use, for a channel that can drop what it has not delivered by then.
    expires_at: datetime | None = None
    #: Runs in the transaction that records the notice as sent. It must not wait for a lock.
    on_arrival: Callable[[], object] | None = None


Topic = Callable[[Notice], Wording | None]
_topics: dict[str, Topic] = {}


def topic(name: str) -> Callable[[Topic], Topic]:
    return lambda function: _topics.setdefault(name, function)


def wording_of(notice: Notice) -> Wording | None:
    return _all_topics()[notice.name.partition(".")[0]](notice)


@cache
def _all_topics() -> dict[str, Topic]:
    autodiscover_modules("topics")
    return _topics
