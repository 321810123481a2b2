"""The sandbox: a strict Bot API server on loopback, and the phones of the people who talk to the bot.

with Sandbox() as sandbox:  # the bot gets sandbox.url and sandbox.token
    phone = sandbox.phone()
    phone.say("/start")
    phone.wait_for("flag")
    assert not sandbox.violations
"""

import http
import itertools
import json
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from werkzeug import Request, Response

from bots.sandbox import rules
from bots.sandbox.api import BotApi
from bots.sandbox.chats import BOT_ID, Chat
from bots.sandbox.errors import Refusal, Violation
from bots.sandbox.listener import Listener, Silence
from bots.sandbox.phones import Group, Phone

FIRST_USER_ID = 5_000_000_001  # past 32 bits, as real ids are
FIRST_GROUP_ID = -4_000_000_001
LONGEST_SILENCE = 120
METHOD_NAMES = {method.lower(): method for method in rules.METHODS}


@dataclass
class Call:
    method: str
    params: dict[str, Any]
    time: float  # Unix seconds by the real clock, on arrival
    status: int = 200  # 0 when it got no answer
    description: str = ""


@dataclass
class _Failure:
    method: str | None
    chat_id: int | None
    error: Refusal | Silence
    times: float
    takes_effect: bool

    def matches(self, call: Call) -> bool:
        method = call.method == self.method if self.method else "chat_id" in call.params
        return self.times > 0 and method and self.chat_id in (None, call.params.get("chat_id"))


class Sandbox:
    def __init__(
        self,
        rates: bool = True,
        port: int = 0,
        clock: Callable[[], float] = time.time,
        self_hosted: bool = False,
        local_folder: Path | None = None,
    ) -> None:
        """`rates` turns on Telegram's flood limits; `clock` dates the messages.

        A `self_hosted` server has no /file/ path. With a `local_folder` it is one that was started with
        `--local --dir`: getFile puts a file of any size there, and gives its absolute path.
        """
        self.token = f"{BOT_ID}:{secrets.token_urlsafe(26)}"
        self.calls: list[Call] = []
        self.violations: list[Call] = []  # the calls that a correct bot would not have made
        self.api = BotApi(rates, clock, local_folder.absolute() / self.token if local_folder else None)
        self.page: Callable[[Request], Response] | None = None  # answers every other path
        self._serves_files = not (self_hosted or local_folder)
        self._failures: list[_Failure] = []
        self._user_ids = itertools.count(FIRST_USER_ID)
        self._group_ids = itertools.count(FIRST_GROUP_ID, -1)
        self._listener = Listener(port, self._answer)
        self.url = f"http://127.0.0.1:{self._listener.server_port}"

    def __enter__(self) -> Self:
        self._listener.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.api.updates.close()
        self._listener.stop()

    def phone(self, user_id: int | None = None, name: str = "Citizen", language: str | None = "en") -> Phone:
        user = {"id": user_id or next(self._user_ids), "is_bot": False, "first_name": name}
        chat = self._chat({"id": user["id"], "type": "private", "first_name": name})
        return Phone(self.api, chat, user | ({"language_code": language} if language else {}))

    def group(self, chat_id: int | None = None, title: str = "Staff", member: Phone | None = None) -> Group:
        """A group chat that the bot is in, as `member` sees it."""
        chat = self._chat({"id": chat_id or next(self._group_ids), "type": "group", "title": title})
        return Group(self.api, chat, (member or self.phone(name="Staff")).user)

    def _chat(self, details: dict[str, Any]) -> Chat:
        with self.api.changed:
            return self.api.chats.setdefault(details["id"], Chat(details))

    def fail(
        self,
        method: str | None = None,
        chat_id: int | None = None,
        status: int = 500,
        description: str | None = None,
        retry_after: int | None = None,
        timeout: bool | float = False,
        times: float = 1,
        takes_effect: bool = False,
    ) -> None:
        """Fails the next `times` calls of `method` (by default, of any method that names a chat).

        `timeout=True` answers nothing until the client gives up; a number drops the connection after
        that many seconds. With `takes_effect` the call is carried out and only its answer is lost.
        """
        error: Refusal | Silence
        if timeout:
            error = Silence(LONGEST_SILENCE if timeout is True else timeout)
        elif status == 429 or retry_after is not None:
            seconds = 1 if retry_after is None else retry_after
            error = Refusal(description or f"retry after {seconds}", 429, {"retry_after": seconds})
        else:
            usual = {400: "chat not found", 403: "bot was blocked by the user"}
            error = Refusal(description or usual.get(status) or http.HTTPStatus(status).phrase, status)
        self._failures.append(_Failure(method, chat_id, error, times, takes_effect))

    @property
    def updates(self) -> list[dict[str, Any]]:
        """Every update so far, as the bot receives it."""
        return self.api.updates.history

    @property
    def undelivered(self) -> int:
        """How many updates the bot has not confirmed."""
        return len(self.api.updates)

    def redeliver(self, update: dict[str, Any] | None = None) -> None:
        """Delivers an update (by default the newest) once more, with the same `update_id`."""
        self.api.updates.enqueue(update or self.updates[-1])

    def wait_until(self, condition: Callable[[], object], timeout: float = 10) -> bool:
        """Waits until a condition on the sandbox's state holds, and says whether it does."""
        with self.api.changed:
            return bool(self.api.changed.wait_for(condition, timeout))

    def _answer(self, request: Request) -> Response:
        route = re.fullmatch(r"/(file/)?bot([^/]*)/(.*)", request.path)
        if not route and self.page:
            return self.page(request)
        try:
            if not route or (route[1] and not self._serves_files):
                raise Refusal("Not Found", 404)
            if route[2] != self.token:
                raise Refusal("Unauthorized", 401)
            return self._download(route[3]) if route[1] else self._call(route[3], _raw_parameters(request))
        except Refusal as refusal:
            return _json(refusal.body(), refusal.status)

    def _download(self, path: str) -> Response:
        with self.api.changed:
            call = Call("download", {"file_path": path}, time.time())
            self.calls.append(call)
            file = self.api.files.by_path.get(path)
            failure = self._take_failure(call)
            if failure or not file:
                raise _noted(call, failure.error if failure else Refusal("Not Found", 404))
            return Response(file.data, mimetype="application/octet-stream")

    def _call(self, method: str, raw: dict[str, Any]) -> Response:
        call = Call(METHOD_NAMES.get(method.lower(), method), raw, time.time())
        with self.api.changed:
            self.calls.append(call)
            try:
                return _json({"ok": True, "result": self._carry_out(call)})
            except (Refusal, Silence) as error:
                if isinstance(error, Violation):
                    self.violations.append(call)
                raise _noted(call, error) from None
            finally:
                self.api.changed.notify_all()

    def _carry_out(self, call: Call) -> Any:
        if call.method not in rules.METHODS:
            raise Violation("Not Found", 404)
        call.params = rules.read_parameters(call.method, call.params)
        failure = self._take_failure(call)
        result = self.api.call(call.method, call.params) if not failure or failure.takes_effect else None
        if failure:
            raise failure.error
        return result

    def _take_failure(self, call: Call) -> _Failure | None:
        failure = next((failure for failure in self._failures if failure.matches(call)), None)
        if failure:
            failure.times -= 1
        return failure


def _noted(call: Call, error: Refusal | Silence) -> Exception:
    call.status, call.description = (
        (error.status, error.description) if isinstance(error, Refusal) else (0, "")
    )
    return error


def _raw_parameters(request: Request) -> dict[str, Any]:
    body = request.get_json(silent=True) if request.is_json and request.content_length else {}
    if not isinstance(body, dict):
        raise Refusal("can't parse JSON object")
    uploads = {name: rules.Upload(file.read(), file.filename or name) for name, file in request.files.items()}
    return request.args.to_dict() | request.form.to_dict() | body | uploads


def _json(body: dict[str, Any], status: int = 200) -> Response:
    return Response(json.dumps(body), status, mimetype="application/json")
