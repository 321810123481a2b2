"""Signing in with an email address or a phone number, by the link or the code that is sent to it.

An app on a home screen does not share the browser's session, and a link opens in the browser. So there is
a code too.
"""

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import translation
from django.views.decorators.http import require_http_methods

from flagfix.core.joining import linking, proofs, signing_in
from flagfix.core.outbox.channels import EMAIL, has_mail_server, read_typed_address
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.models import Proof
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.locales import current_language
from flagfix.lib.text import clean_text
from flagfix.web.me.access import framed, session_of, sign_in, volunteer_with, welcome
from flagfix.web.pages import READ_OR_POST, show


@framed
@require_http_methods(READ_OR_POST)
def ask(request: HttpRequest) -> HttpResponse:
    """Takes an address, and then the address again with its code."""
    if request.method != "POST":
        return HttpResponseRedirect("/me/")
    typed = clean_text(request.POST.get("email", ""))[:300]
    try:
        channel, address = read_typed_address(typed)
    except Refused as refusal:
        return welcome(request, str(refusal), typed=typed)
    trouble = ""
    try:
        if "code" in request.POST:
            return _let_in(request, signing_in.person_with_code(channel, address, request.POST["code"]))
        signing_in.ask_to_sign_in(
            channel, address, language=current_language(), network=client_address(request)
        )
    except Refused as refusal:
        trouble = str(refusal)
    by_mail = channel == EMAIL
    return welcome(
        request, trouble, asked=address, by_mail=by_mail, has_mail=has_mail_server() or not by_mail
    )


@framed
@require_http_methods(READ_OR_POST)
def follow_link(request: HttpRequest, token: str) -> HttpResponse:
    """Mail scanners open links, so it takes a press."""
    if (proof := proofs.proof_behind(token)) is None or proof.purpose == Proof.Purpose.LINK:
        return show(request, "me/stale", status=404)
    with translation.override(proof.person.language):
        if proof.purpose == Proof.Purpose.ADD:
            return _confirm(request, proof)
        if request.method == "POST" and (person := signing_in.let_in(proof, by_code=False)):
            return _let_in(request, person)
        if session_of(request).get("person") == proof.person_id:
            return HttpResponseRedirect("/me/")
        if proof.link_used or request.method == "POST":
            return show(request, "me/stale", status=404)
        return show(request, "me/sign_in", {"proof": proof})


def _confirm(request: HttpRequest, proof: Proof) -> HttpResponse:
    """A link never joins two accounts: anybody could have it sent, and hope for a careless press."""
    has_account = linking.other_account(proof.person, proof) is not None
    is_added = proof.person.contacts.filter(Contact.USABLE, address=proof.address).exists()
    context = {"proof": proof, "has_account": has_account, "is_added": is_added}
    if request.method == "POST" and not has_account:
        try:
            linking.add_proven(proof.person, proof, may_join=False)
            context["is_added"] = True
        except Refused as refusal:
            context["trouble"] = str(refusal)
    return show(request, "me/confirm", context)


def _let_in(request: HttpRequest, person: Person) -> HttpResponse:
    response = HttpResponseRedirect("/me/" if volunteer_with(pk=person.pk) else "/me/data/")
    sign_in(request, person, response)
    return response
