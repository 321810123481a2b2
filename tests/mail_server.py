"""The sandbox's SMTP server, as the site's own."""

import pytest

from bots.sandbox import mail


class MailServer(mail.MailServer):
    """It also has a spam filter, which one word sets off."""

    async def handle_DATA(self, server, session, envelope):
        if b"Spam" in envelope.content:
            return "554 5.7.1 That looks like spam"
        return await super().handle_DATA(server, session, envelope)


@pytest.fixture
def mail_server(settings):
    with MailServer() as server:
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.host, server.port
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        yield server
