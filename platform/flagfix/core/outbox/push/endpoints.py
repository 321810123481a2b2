"""Where we are willing to post. An endpoint comes from a visitor, who could name any server."""

import re

from django.conf import settings

# Chrome and most browsers built on it, Chromium's own builds, and Firefox.
KNOWN_HOSTS = ("fcm.googleapis.com", "jmt17.google.com", "updates.push.services.mozilla.com")
# Safari and Edge.
KNOWN_DOMAINS = (".push.apple.com", ".notify.windows.com")
LONGEST = 2048
# Narrower than a URL may be, so that no two parsers can disagree about the host.
PLAIN_URL = re.compile(
    r"(?P<scheme>https?)://(?P<host>[a-z0-9-]+(\.[a-z0-9-]+)*(:\d{1,5})?)/[\w.~%!$&'()*+,;=:@/?-]*", re.ASCII
)


def is_allowed(endpoint: str) -> bool:
    if len(endpoint) > LONGEST or not (url := PLAIN_URL.fullmatch(endpoint)):
        return False
    host = url["host"]  # With its port, if it has one.
    is_known = host in KNOWN_HOSTS or host.endswith(KNOWN_DOMAINS)
    return url["scheme"] == "https" if is_known else host in settings.PUSH_HOSTS
