"""Two-factor sign-in with an authenticator app. django-otp slows down wrong codes and refuses reused ones."""

from base64 import b32encode
from typing import Any

import django_otp
import segno
from django.contrib import admin, messages
from django.contrib.admin.views.decorators import staff_member_required
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice

WRONG_CODE = "That code is wrong or already used. Wait for the next one, and try again."


@never_cache
@staff_member_required
def code(request: Any) -> HttpResponse:
    device = TOTPDevice.objects.filter(user=request.user, confirmed=True).first()
    if device is None or _gave_the_code(request, device):
        wanted = request.GET.get("next", "")
        return redirect(wanted if url_has_allowed_host_and_scheme(wanted, None) else "admin:index")
    return _page(request, "signin/code.html")


@never_cache
@staff_member_required
def two_factor(request: Any) -> HttpResponse:
    """Turns it on, or off. Either takes a code."""
    device, _ = TOTPDevice.objects.get_or_create(
        user=request.user, defaults={"name": "app", "confirmed": False}
    )
    if _gave_the_code(request, device):
        if device.confirmed:
            device.delete()
        else:
            TOTPDevice.objects.filter(pk=device.pk).update(confirmed=True)
        messages.success(request, f"Two-factor sign-in is {'off' if device.confirmed else 'on'}.")
        return redirect("admin:index")
    if device.confirmed:
        return _page(request, "signin/two_factor.html")
    picture = segno.make(device.config_url).svg_data_uri(scale=4, light="white")
    return _page(request, "signin/two_factor.html", picture=picture, key=b32encode(device.bin_key).decode())


@transaction.atomic
def _gave_the_code(request: Any, device: TOTPDevice) -> bool:
    if request.method != "POST":
        return False
    device = TOTPDevice.objects.select_for_update().get(pk=device.pk)
    is_right = bool(device.verify_token("".join(request.POST.get("code", "").split())))
    if is_right:
        django_otp.login(request, device)
    return is_right


def _page(request: Any, template: str, **context: str) -> HttpResponse:
    error = WRONG_CODE if request.method == "POST" else ""
    return render(request, template, {"site_title": admin.site.site_title, "error": error, **context})
