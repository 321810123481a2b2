from django.urls import path

from bots.sms import views

urlpatterns = [path("webhook/", views.webhook)]
