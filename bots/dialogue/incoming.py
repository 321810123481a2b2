"""What can come from a chat. Each chat app translates its own updates into these."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Author:
    address: str
    name: str = ""
    #: The language of their app, such as `es-MX`.
    language: str = ""


@dataclass(frozen=True)
class Pin:
    lat: float
    lon: float
    live: bool = False
    #: Sent from their own device as a location: not typed, forwarded or a venue.
    first_hand: bool = False


@dataclass(frozen=True)
class Message:
    author: Author
    #: An edit has the id of the message that it changes.
    id: int | str
    #: In seconds since 1970, by the chat app's clock.
    sent_at: int
    text: str = ""
    caption: str = ""
    pin: Pin | None = None
    #: Whatever `ChatConnection.fetch_photo` needs, if the message has a photo or something in place of one.
    attachment: object = None
    is_video: bool = False
    #: Shared by photos that were sent together, each of which arrives as a message.
    album: str = ""
    is_edit: bool = False


@dataclass(frozen=True)
class Pressed:
    """The message of ours whose button was pressed."""

    receipt: str
    #: Only text can be edited into other text.
    is_text: bool
    rows_of_buttons: int


@dataclass(frozen=True)
class Press:
    author: Author
    #: The chat app's id for this press, by which it is acknowledged.
    id: str
    data: str
    #: None if the message can no longer be edited.
    on: Pressed | None = None


@dataclass(frozen=True)
class Blocking:
    """They have blocked the bot, or unblocked it."""

    author: Author
    is_blocked: bool


@dataclass(frozen=True)
class Aside:
    """The chat app's own business, such as a command in a group. It is done in the update's transaction."""

    act: Callable[[], None]


Incoming = Message | Press | Blocking | Aside
