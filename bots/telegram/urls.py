from django.urls import path

from bots.telegram import views

urlpatterns = [path("webhook/", views.webhook)]
