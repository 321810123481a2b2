from django.urls import path

from flagfix.web import browse, photos, site, story, totals

urlpatterns = [
    path("", browse.home),
    path("problems/list/", browse.results),
    path("problems/markers/", browse.markers),
    path("problems/<int:problem_id>/", story.story),
    path("totals/", totals.totals),
    path("privacy/", site.privacy),
    path("language/<slug:code>/", site.set_language),
    path("photos/<uuid:key>.jpg", photos.photo),
    path("photos/<uuid:key>-small.jpg", photos.photo, {"small": True}),
]
