from typing import Literal

from django_stubs_ext import StrOrPromise

BAD_SETTING = 78  # The exit status that tells systemd not to start us again.

Listing = Literal["tasks", "nearby", "round", "flags", "tokens"]


class Refused(Exception):
    """An action that the rules do not allow. The message is for the person who tried it.

    `see` names the list of theirs that shows how things stand. The chat turns it into a command, and a
    volunteer's pages into a link.
    """

    def __init__(self, code: str, message: StrOrPromise, *, see: Listing | None = None) -> None:
        super().__init__(code)
        self.code = code
        self.message = message
        self.see = see

    def __str__(self) -> str:
        return str(self.message)
