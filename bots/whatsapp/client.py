"""The few calls that flagfix makes to the Cloud API."""

import re
from typing import IO, Any, Self
from urllib.parse import quote

import httpx
from django.conf import settings

from flagfix.lib.files.photos import MAX_PHOTO_BYTES, PhotoError

VERSION = "v23.0"
# A download needs our token, so it is made only from these and from WHATSAPP_API_URL.
MEDIA_HOSTS = (".fbsbx.com", ".facebook.com", ".whatsapp.net")
REFUSED_TOKEN = "Meta refuses WHATSAPP_ACCESS_TOKEN. Make a system user's token that does not expire."
_USER = re.compile(r"\b[A-Z]{2}\.\w{6,}|\+?\d{7,}")


class ApiError(Exception):
    """`code` is Meta's, and None if no answer of Meta's came."""

    def __init__(self, words: str, code: int | None = None, *, may_have_gone: bool = False) -> None:
        words = _USER.sub("[id]", words)  # It is logged.
        super().__init__(words if code is None else f"{code}: {words}")
        self.code = code
        self.may_have_gone = may_have_gone


class Client:
    def __init__(self, read_timeout: float = 15) -> None:
        self._http = httpx.Client(
            base_url=f"{settings.WHATSAPP_API_URL}/{VERSION}/",
            headers={"Authorization": f"Bearer {settings.WHATSAPP_ACCESS_TOKEN}"},
            timeout=httpx.Timeout(10, read=read_timeout),
        )
        self._number = settings.WHATSAPP_PHONE_NUMBER_ID
        self._templates = f"{settings.WHATSAPP_ACCOUNT_ID}/message_templates"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._http.close()

    def send(self, to: str, message: dict[str, Any]) -> str:
        """`to` is a phone number's digits or a user's id. Gives the message's id."""
        recipient = {"recipient_type": "individual", "to" if to.isdecimal() else "recipient": to}
        body = {"messaging_product": "whatsapp"} | recipient | message
        return self._call("POST", f"{self._number}/messages", json=body)["messages"][0]["id"]

    def upload(self, name: str, data: bytes, mime_type: str) -> str:
        fields, files = (
            {"messaging_product": "whatsapp", "type": mime_type},
            {"file": (name, data, mime_type)},
        )
        return self._call("POST", f"{self._number}/media", data=fields, files=files)["id"]

    def download(self, media_id: str, into: IO[bytes]) -> None:
        media = self._call("GET", quote(media_id, safe=""), params={"phone_number_id": self._number})
        if int(media.get("file_size", 0)) > MAX_PHOTO_BYTES:
            raise PhotoError("too_big")
        url, api = httpx.URL(media["url"]), self._http.base_url
        is_metas = url.scheme == "https" and url.host.endswith(MEDIA_HOSTS)
        if not is_metas and (url.scheme, url.netloc) != (api.scheme, api.netloc):
            raise ApiError(f"The file is at {url.host}, which is not Meta's.")
        try:
            with self._http.stream("GET", url) as response:
                if not response.is_success:
                    raise ApiError(f"The file's server answered {response.status_code}.")
                for chunk in response.iter_bytes():
                    into.write(chunk)
                    if into.tell() > MAX_PHOTO_BYTES:
                        raise PhotoError("too_big")
        except httpx.HTTPError as error:
            raise ApiError(f"The file did not arrive ({type(error).__name__}).") from None

    def templates(self) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        query = {"fields": "name,language,status,category,rejected_reason", "limit": "100"}
        while True:
            page = self._call("GET", self._templates, params=query)
            found += page["data"]
            if "next" not in page.get("paging", {}):
                return found
            query["after"] = page["paging"]["cursors"]["after"]

    def add_template(self, definition: dict[str, Any]) -> dict[str, Any]:
        return self._call("POST", self._templates, json=definition)

    def _call(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        try:
            response = self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            never_left = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.PoolTimeout)
            words = f"WhatsApp does not answer ({type(error).__name__})."
            raise ApiError(words, may_have_gone=not never_left) from None
        try:
            answer = response.json()
            if response.is_success:
                return dict(answer)
            fault = answer["error"]
            details = fault.get("error_user_msg") or fault.get("error_data", {}).get("details", "")
            words, code = f"{fault['message']} {details}".strip(), int(fault["code"])
        except (ValueError, KeyError, TypeError, AttributeError):  # Such as a proxy's own page.
            raise ApiError(f"WhatsApp answered {response.status_code}.", may_have_gone=True) from None
        if response.is_server_error:
            raise ApiError(f"{words} ({code})", may_have_gone=True)
        raise ApiError(words, code)
