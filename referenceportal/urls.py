"""The portal's routes."""

from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LogoutView
from django.urls import include, path
from django.views.i18n import set_language

from .clinic import views
from .metrics import metrics

urlpatterns = [
    path("", views.home, name="home"),
    path("patients/", views.patients, name="patients"),
    path("patients/new/", views.edit_patient, name="add_patient"),
    path("patients/<int:pk>/", views.patient, name="patient"),
    path("patients/<int:pk>/edit/", views.edit_patient, name="edit_patient"),
    path("patients/<int:pk>/refer/", views.refer, name="refer"),
    path("referrals/", views.worklist, name="worklist"),
    path("referrals/<int:pk>/toggle/", views.toggle_referral, name="toggle_referral"),
    path("quick/", views.quick, name="quick"),
    path("api/book/", views.book, name="book"),
    path("login/", views.SignInView.as_view(), name="login"),
    # Signing out must work after the session has ended, without asking the user to sign in first.
    path("logout/", login_not_required(LogoutView.as_view()), name="logout"),
    path("language/", login_not_required(set_language), name="set_language"),
    path("metrics/", metrics, name="metrics"),
    path("udr/", include("udr_integration.urls")),
    path("admin/", admin.site.urls),
]
