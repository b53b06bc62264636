from django.shortcuts import render
from django.urls import include, path
from patients.models import Patient


def page(request, pk):
    return render(request, "patient.html", {"patient": Patient.objects.get(pk=pk)})


urlpatterns = [path("patients/<int:pk>/", page), path("udr/", include("udr_integration.urls"))]
