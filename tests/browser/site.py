from pathlib import Path

from django.conf import settings
from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import path
from django.views.static import serve

from referenceportal.clinic.models import Patient
from referenceportal.urls import urlpatterns as portal
from tests.support.manual import recipes
from udr_integration.admin.audit import verification
from udr_integration.booking import launch, non_atomic

if settings.UDR_HANDOFF_PAGE:  # So that the demo's short log takes several steps.
    verification._BITE, verification._BITES = 200, 1


def strict_policy(get_response):
    def middleware(request):
        response = get_response(request)
        response["Content-Security-Policy"] = "default-src 'self'; form-action 'self'"
        return response

    return middleware


def page(request, name):
    values = {
        "patient": Patient.objects.earliest("pk"),
        "script_tag": recipes("hosts", "A page drawn by a script")[0],
    }
    return render(request, f"{name}.html", values)


@non_atomic
def book(request, pk):
    result = launch(request, patient=Patient.objects.get(pk=pk))
    return JsonResponse({"url": result.url, "message": result.message}, status=result.status)


def recipe(request):
    (script,) = recipes("hosts", "A page drawn by a script")[1:]
    return HttpResponse(script, "text/javascript")


urlpatterns = [
    path("api/patients/<int:pk>/book/", book),
    path("recipe.js", recipe),
    path("npm/<path:path>", serve, {"document_root": Path(__file__).with_name("node_modules")}),
    path("extra/<slug:name>/", page),
    *portal,
]
