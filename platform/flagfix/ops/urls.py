from django.urls import path

from flagfix.ops import views

urlpatterns = [path("healthz", views.healthz), path("metrics", views.metrics)]
