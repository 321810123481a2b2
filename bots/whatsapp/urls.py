from django.urls import path

from bots.whatsapp import views

urlpatterns = [path("webhook/", views.webhook)]
