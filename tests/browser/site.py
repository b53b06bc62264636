from django.shortcuts import render
from django.urls import path

from referenceportal.clinic.models import Patient
from referenceportal.urls import urlpatterns as portal


def strict_policy(get_response):
    def middleware(request):
        response = get_response(request)
        response["Content-Security-Policy"] = "default-src 'self'; form-action 'self'"
        return response

    return middleware


def page(request, name):
    return render(request, f"{name}.html", {"patient": Patient.objects.earliest("pk")})


urlpatterns = [path("extra/<slug:name>/", page), *portal]
