from django.conf import settings
from django.contrib import admin
from django.urls import include, path

from flagfix.staff import channels

admin.autodiscover()

urlpatterns = [
    path("admin/", include("flagfix.staff.signin.urls")),
    path("admin/channels/", admin.site.admin_view(channels.page)),
    path("admin/", admin.site.urls),
    path("api/", include("flagfix.api.urls")),
    path("open311/", include("flagfix.open311.urls")),
    path("", include("bots.telegram.urls")),
    path("whatsapp/", include("bots.whatsapp.urls")),
    path("sms/", include("bots.sms.urls")),
    path("", include("flagfix.ops.urls")),
    path("", include("flagfix.web.urls")),
]
if settings.SANDBOX_URL:
    urlpatterns.append(path("sandbox/", include("bots.demo.urls")))

handler400 = "flagfix.web.errors.bad_request"
handler403 = "flagfix.web.errors.forbidden"
handler404 = "flagfix.web.errors.not_found"
handler500 = "flagfix.web.errors.server_error"
