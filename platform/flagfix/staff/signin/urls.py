from django.urls import path

from flagfix.staff.signin import views

app_name = "signin"
urlpatterns = [
    path("code/", views.code, name="code"),
    path("two-factor/", views.two_factor, name="two_factor"),
]
