from django_stubs_ext import StrOrPromise

BAD_SETTING = 78  # The exit status that tells systemd not to start us again.


class Refused(Exception):
    """An action that the rules do not allow. The message is for the person who tried it."""

    def __init__(self, code: str, message: StrOrPromise) -> None:
        super().__init__(code)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return str(self.message)
