"""Shows the demo's mail as a mail program would."""

import base64
import html
from email.message import EmailMessage
from typing import Any

SHOWN_MAILS = 100
# A mail may style itself and show the pictures inside it. It runs and fetches nothing.
POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'; "
    "sandbox allow-popups allow-popups-to-escape-sandbox"
)


def listing(mails: list[EmailMessage]) -> list[dict[str, Any]]:
    """The latest, oldest first. A mail's number is its place in `mails`."""
    return [
        {
            "number": number,
            "to": str(mail["To"]),
            "subject": str(mail["Subject"]),
            "time": mail["Date"].datetime.timestamp(),
        }
        for number, mail in list(enumerate(mails))[-SHOWN_MAILS:]
    ]


def as_page(mail: EmailMessage) -> str:
    """Its HTML, with its inline pictures, and with links that open in a new tab."""
    body = mail.get_body(("html",))
    if body is None:
        return f"<pre>{html.escape(mail.get_content())}</pre>"
    page: str = body.get_content()
    for part in mail.walk():
        if name := part.get("Content-ID", "").strip("<>"):
            data = base64.b64encode(part.get_content()).decode()
            page = page.replace(f'src="cid:{name}"', f'src="data:{part.get_content_type()};base64,{data}"')
    return page.replace("<head>", '<head><base target="_blank">', 1)
