"""The app's routes."""

from django.urls import path

from .web import views

app_name = "udr_integration"
urlpatterns = [
    path("launch/", views.launch_view, name="launch"),
    path("history/", views.history_view, name="history"),
]
