from django.urls import path

from flagfix.web.me import actions, doors, own_photos, preferences, replies, work

urlpatterns = [
    path("", work.tasks),
    path("route/", work.route),
    path("nearby/", work.nearby),
    path("history/", work.history),
    path("state/", work.state),
    path("settings/", preferences.preferences),
    path("offers/<int:offer_id>/", actions.respond),
    path("offers/<int:offer_id>/fix/", replies.report_fix),
    path("offers/<int:offer_id>/answer/", replies.answer_question),
    path("photo/", replies.add_photo),
    path("tasks/<int:task_id>/pick/", actions.pick),
    path("round/", actions.ask_for_round),
    path("resume/", actions.resume),
    path("here/", actions.look_here),
    path("home/", actions.move_home),
    path("enter/<str:token>/", doors.enter),
    path("leave/", doors.leave),
    path("data/<str:token>.jpg", own_photos.own_photo),
    path("manifest.webmanifest", doors.manifest),
    path("worker.js", doors.service_worker),
    path("offline/", doors.offline),
]
