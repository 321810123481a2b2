from django.urls import path, re_path
from django.views.generic import RedirectView

from flagfix.lib.errors import Refused
from flagfix.open311 import posting, reading, services
from flagfix.open311.wire import Call, Document, method

SUFFIX = r"\.(?P<suffix>xml|json)/?$"


def _no_such_method(call: Call) -> Document:
    raise Refused("not_found", "There is no such method. Each ends in .xml or .json, as services.xml does.")


_unknown = method(get=_no_such_method, post=_no_such_method)

# Clients join paths carelessly, so a doubled slash is as good as one.
urlpatterns = [
    re_path(rf"^(?:v2/+)?discovery{SUFFIX}", method(get=services.discovery)),
    re_path(rf"^v2/+services{SUFFIX}", method(get=services.list_services)),
    re_path(rf"^v2/+services/(?P<code>[^/]+){SUFFIX}", method(get=services.define_service)),
    re_path(rf"^v2/+requests{SUFFIX}", method(get=reading.list_requests, post=posting.create_request)),
    re_path(rf"^v2/+requests/(?P<request_id>[^/]+){SUFFIX}", method(get=reading.one_request)),
    re_path(rf"^v2/+tokens/(?P<token>[^/]+){SUFFIX}", method(get=reading.exchange_token)),
    re_path(
        rf"^v2/+servicerequestupdates{SUFFIX}", method(get=reading.list_updates, post=posting.create_update)
    ),
    path("v2/", RedirectView.as_view(url="discovery.xml")),
    re_path(rf"^v2/.*{SUFFIX}", _unknown),
    re_path(r"^v2/.", _unknown, {"suffix": "xml"}),
]
