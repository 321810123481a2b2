from django.urls import include, path

from flagfix.web import browse, flagging, joining, photos, site, story, totals, updates
from flagfix.web.me import rest_page

urlpatterns = [
    path("", browse.home),
    path("problems/list/", browse.results),
    path("problems/markers/", browse.markers),
    path("problems/<int:problem_id>/", story.story),
    path("flag/", flagging.flag),
    path("flag/photo/", flagging.add_photo),
    path("flag/nearby/", flagging.nearby),
    path("flag/sent/<int:problem_id>/", flagging.sent),
    path("updates/<uuid:key>/confirm/<slug:proof>/", updates.confirm),
    path("updates/<uuid:key>/answer/<slug:proof>/", updates.answer),
    path("updates/<uuid:key>/stop/", updates.stop),
    path("r/<slug:token>/", updates.answer_as_person),
    path("stop/<int:day>/<slug:token>/", updates.unsubscribe),
    path("join/", joining.join),
    path("join/<slug:token>/", joining.invitation),
    path("o/<slug:token>/", include("flagfix.web.me.offer_page")),
    path("rest/<int:day>/<slug:token>/", rest_page.by_link),
    path("me/", include("flagfix.web.me.urls")),
    path("totals/", totals.totals),
    path("privacy/", site.privacy),
    path("language/<slug:code>/", site.set_language),
    path("photos/<uuid:key>.jpg", photos.photo),
    path("photos/<uuid:key>-small.jpg", photos.photo, {"small": True}),
]
