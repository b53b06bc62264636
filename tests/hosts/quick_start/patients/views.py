from django.urls import path
from django.views.generic import DetailView

from .models import Patient

urlpatterns = [path("<int:pk>/", DetailView.as_view(model=Patient, template_name="patient.html"))]
