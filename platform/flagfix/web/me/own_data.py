"""A copy of what is stored about somebody, and its erasure. As in a chat, a ban takes neither away."""

from django.http import HttpResponse

from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_on_request
from flagfix.lib.errors import Refused
from flagfix.web.me.access import SignedIn, volunteer_view
from flagfix.web.pages import show


@volunteer_view("GET", "HEAD", "POST", or_anybody=True)
def export(me: SignedIn) -> HttpResponse:
    if me.request.method != "POST":
        return me.show("data", person=me.person)
    try:
        held = export_on_request(me.person)
    except Refused as refusal:
        return me.go("/me/data/", str(refusal), is_bad=True)
    headers = {"Content-Disposition": 'attachment; filename="my-data.json"'}
    return HttpResponse(held, content_type="application/json; charset=utf-8", headers=headers)


@volunteer_view("GET", "HEAD", "POST", or_anybody=True)
def erase(me: SignedIn) -> HttpResponse:
    if me.request.method != "POST":
        return me.show("erase", person=me.person)
    erase_person(me.person)
    me.session.flush()
    return show(me.request, "me/erased", {"was_banned": me.person.banned})
