from django.urls import path

from flagfix.web import photos

urlpatterns = [
    path("photos/<uuid:key>.jpg", photos.photo),
    path("photos/<uuid:key>-small.jpg", photos.photo, {"small": True}),
]
