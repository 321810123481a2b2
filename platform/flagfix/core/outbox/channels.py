"""What a channel must do. An app offers one in a module named `channel`, by marking it with `@register`."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

from django.db.models import QuerySet
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from flagfix.celery import wake
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.errors import Refused

EMAIL, SMS = "email", "sms"
#: Begins the reason of a `TryLater` that is about one address, and says nothing of the channel's health.
DEFERRED = "Deferred: "

#: A worded notice, in whatever form its channel likes, as long as JSON can hold it.
Content = dict[str, Any]


class TryLater(Exception):
    """It may go another time. Without `seconds`, each wait is twice as long as the last."""

    def __init__(
        self,
        reason: object,
        seconds: float | None = None,
        *,
        for_all: bool = False,
        moved_to: str = "",
        may_have_gone: bool = False,
    ) -> None:
        super().__init__(reason)
        self.seconds = seconds
        #: Nothing may go to any address meanwhile.
        self.for_all = for_all
        #: The address that a staff group now has.
        self.moved_to = moved_to
        #: The answer was lost, so the service may have sent it and billed for it.
        self.may_have_gone = may_have_gone


class GoneForGood(Exception):
    """Nothing more will reach this address."""


class NotAccepted(Exception):
    """The channel refuses this notice, though others may reach the address."""


@dataclass(frozen=True)
class Rate:
    #: For the whole channel: how many sends may be under way, and how many may go in a second.
    at_once: int = 1
    per_second: int | None = None
    #: For one address: a burst may go together, and after it one in so many seconds.
    burst: int = 1
    seconds_apart: float = 0


@dataclass(frozen=True)
class Parcel:
    """A worded notice on its way."""

    address: str
    content: Content
    photo: str = ""
    is_reply: bool = False
    #: For an edit, the receipt of what it changes.
    replaces: str = ""
    #: How much of the channel's daily cap it uses.
    cost: int = 0


class Sent(NamedTuple):
    receipt: str = ""
    has_photo: bool = False


class Connection(Protocol):
    def send(self, parcel: Parcel) -> Sent:
        """Sends or edits, or raises one of the three failures. It runs in a thread, and makes no query."""


class Channel(ABC):
    name: ClassVar[str]
    label: ClassVar[StrOrPromise]
    can_edit: ClassVar[bool] = False
    #: Whether somebody who is signed out can get back in through it.
    signs_in: ClassVar[bool] = True
    #: The first and the longest wait after `TryLater`, in seconds.
    backoff: ClassVar[tuple[float, float]] = (15, 3600)
    #: For a channel that people read slowly: the least time that an offer stays open, and the least that
    #: passes before others are asked too. A campaign's own time to answer holds where it is longer.
    offers_stay_open: ClassVar[timedelta] = timedelta()
    answers_awaited: ClassVar[timedelta] = timedelta()

    @abstractmethod
    def is_set_up(self) -> bool:
        """Whether this site has what it needs to reach anybody by it."""

    @abstractmethod
    def word(self, wording: Wording) -> Content:
        """Fills the channel's template in the current language.

        Empty content drops the notice, as not worth sending here. `TemplateDoesNotExist` passes it on.
        """

    @abstractmethod
    def connect(self) -> AbstractContextManager[Connection]: ...

    @property
    def heartbeat(self) -> str:
        """The name under which `/healthz` and `/metrics` see when it last sent something."""
        return f"sent:{self.name}"

    def prepare(self, parcel: Parcel, notice: Notice, wording: Wording | None) -> Parcel:
        """The last step before `send` that may query. It sets the `cost`, and may raise what `send` does.

        It runs in the reader's language. A chat's reply has no `wording`.
        """
        return parcel

    def daily_cap(self) -> int | None:
        """For a channel that is billed: the most `cost` that may go in 24 hours."""
        return None

    def read_address(self, typed: str) -> str:
        """An address that somebody typed, in its stored form. Empty if it is not this channel's kind.

        Raises `Refused` if it is, but cannot be used.
        """
        return ""

    def show_address(self, contact: Contact) -> str:
        """What its owner knows a contact by, if anything more than the channel's label."""
        return ""

    def rate(self, address: str = "") -> Rate:
        return Rate()

    def wake_sender(self) -> None:
        """Notices have been queued in the current transaction."""
        wake("send_notices", self.name)


class TwoWayChannel(Channel):
    """A channel that people also write in. The bot's process serves it, where a worker serves the others."""

    #: Whether a campaign's `staff_chat_id` is one of its addresses.
    has_groups: ClassVar[bool] = False
    #: The heading, if any, under which the export of what is owed gives a volunteer's address.
    export_column: ClassVar[str] = ""
    #: What `run` prints while it is not set up.
    how_to_set_up: ClassVar[str]

    @abstractmethod
    def link(self, start: str = "") -> str:
        """Opens the chat, if it can be linked to.

        `start` is `flag`, `me`, `link`, `volunteer` or `join_<slug>`.
        """

    @abstractmethod
    def unhandled(self, received_by: datetime) -> QuerySet[Any]:
        """What people have written, and still waits to be dealt with."""

    @abstractmethod
    def forget(self, address: str) -> None:
        """Erases what it holds of somebody, apart from the rows that point at their person."""

    def is_deaf(self) -> bool:
        """Whether it has stopped hearing from its service, so that nobody can answer an offer."""
        return False


Registered = TypeVar("Registered", bound=type[Channel])
_channels: dict[str, Channel] = {}


def register(subclass: Registered) -> Registered:
    _channels[subclass.name] = subclass()
    return subclass


@cache
def channels() -> dict[str, Channel]:
    autodiscover_modules("channel")
    return _channels


def names_set_up() -> set[str]:
    return {name for name, channel in channels().items() if channel.is_set_up()}


def chats() -> list[TwoWayChannel]:
    return [channel for channel in channels().values() if isinstance(channel, TwoWayChannel)]


def chat_links(start: str = "") -> list[tuple[StrOrPromise, str]]:
    """The label and the link of each chat that has one."""
    return [(chat.label, link) for chat in chats() if (link := chat.link(start))]


def read_typed_address(typed: str) -> tuple[str, str]:
    """The channel and the stored form of an email address, or of a phone number if the site sends texts."""
    for channel in channels().values():
        if (channel.is_set_up() or channel.name == EMAIL) and (address := channel.read_address(typed)):
            return channel.name, address
    raise Refused("bad_address", _("Enter a valid email address."))


def has_mail_server() -> bool:
    """Without one, emails are written to a folder and reach nobody."""
    return channels()[EMAIL].is_set_up()
