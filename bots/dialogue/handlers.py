"""The tables from which `routing` picks a handler. The modules in `subjects` fill them."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from django.utils.translation import gettext as _

from flagfix.lib.errors import Refused

Handler = Callable[..., None]
Function = TypeVar("Function", bound=Handler)


class Expected(NamedTuple):
    handler: Handler
    is_wanted: Callable[..., bool]


COMMANDS: dict[str, Handler] = {}
BUTTONS: dict[str, Handler] = {}
EXPECTED: dict[str, Expected] = {}
ALBUMS: dict[str, Handler] = {}


def _adds_to(table: dict[str, Handler]) -> Callable[[str], Callable[[Function], Function]]:
    def named(name: str) -> Callable[[Function], Function]:
        def add(handler: Function) -> Function:
            table[name] = handler
            return handler

        return add

    return named


#: `/name rest` calls `handler(turn)`, with the rest in `turn.words`.
command = _adds_to(COMMANDS)
#: A button with the data `name:a:b` calls `handler(turn, a, b)`, converting to `int` where annotated.
button = _adds_to(BUTTONS)
#: After `turn.send_rest_of_album(name, **subject)`, its other photos call `handler(turn, **subject)`.
album = _adds_to(ALBUMS)


def expects(
    name: str, only_while: Callable[..., bool] = lambda turn, **subject: True
) -> Callable[[Function], Function]:
    """After `turn.expect(name, **subject)`, the next message calls `handler(turn, **subject)`.

    What the bot asked for may have come by a page or the API meanwhile, or have stopped being needed. So
    `only_while(turn, **subject)` is asked first, and if it says no, the message counts as unprompted.
    """

    def add(handler: Function) -> Function:
        EXPECTED[name] = Expected(handler, only_while)
        return handler

    return add


def stale_button() -> Refused:
    return Refused("stale", _("That button is no longer in use. See /help."))


def read_button(data: str) -> tuple[Handler, list[Any]]:
    """A client can send any data at all."""
    name, *values = data.split(":")
    if name not in BUTTONS or not data.isprintable():
        raise stale_button()
    parameters = list(inspect.signature(BUTTONS[name]).parameters.values())[1:]
    try:
        # A parameter with a default may be missing from a button that an earlier release sent.
        given = [
            each for index, each in enumerate(parameters) if index < len(values) or each.default is each.empty
        ]
        pairs = zip(given, values, strict=True)
        return BUTTONS[name], [_number(value) if each.annotation is int else value for each, value in pairs]
    except ValueError:
        raise stale_button() from None


def _number(value: str) -> int:
    if not 0 <= (number := int(value)) < 2**63:
        raise ValueError(value)
    return number
