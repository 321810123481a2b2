"""Serves the photos that /mydata links to. The link is the proof, since not everybody can sign in."""

from django.core.files.storage import default_storage
from django.http import FileResponse, HttpRequest
from django.http.response import HttpResponseBase
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from flagfix.core.privacy.photo_links import file_name_behind
from flagfix.web.pages import show


@never_cache
@require_safe
def own_photo(request: HttpRequest, token: str) -> HttpResponseBase:
    name = file_name_behind(token)
    if not name or not default_storage.exists(name):
        return show(request, "me/no_photo", status=404)
    return FileResponse(default_storage.open(name), content_type="image/jpeg")
