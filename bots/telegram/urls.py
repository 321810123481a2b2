from django.urls import path

from bots.telegram import mini_app, views

urlpatterns = [path("telegram/webhook/", views.webhook), path("me/telegram/", mini_app.enter)]
