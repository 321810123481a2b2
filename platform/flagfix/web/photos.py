from uuid import UUID

from django.core.files.storage import default_storage
from django.http import FileResponse, Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from flagfix.core.problems.models import Photo


@require_safe
def photo(request: HttpRequest, key: UUID, small: bool = False) -> FileResponse:
    """Served by a view, so that hiding a photo takes it off the web."""
    found = get_object_or_404(Photo.objects.select_related("problem"), key=key, problem__isnull=False)
    assert found.problem
    is_public = found.problem.published and not found.hidden
    user = request.user
    if not is_public and not (
        user.is_staff
        and (user.is_superuser or found.problem.campaign.coordinators.filter(pk=user.pk).exists())
    ):
        raise Http404
    try:
        file = default_storage.open(found.thumbnail_name if small else found.file_name)
    except FileNotFoundError:
        raise Http404 from None
    caching = "public, max-age=3600" if is_public else "private, no-store"
    return FileResponse(file, content_type="image/jpeg", headers={"Cache-Control": caching})
