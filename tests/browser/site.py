import json
from pathlib import Path

from csp.constants import SELF
from csp.decorators import csp_update
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import path
from django.views.static import serve

from referenceportal.clinic.models import Patient
from referenceportal.urls import urlpatterns as portal
from tests.support.manual import recipes
from udr_integration.admin.audit import verification
from udr_integration.booking import launch, non_atomic

if settings.UDR_HANDOFF_PAGE:  # Small batches make the demo's short log take several steps.
    verification._BATCH, verification._BATCHES_A_STEP = 200, 1


# This page does not use the app's tags, so its scripts have no nonce.
@csp_update({"script-src": [SELF]})
def drawn(request):
    Patient.objects.filter(pk=4).update(personal_code="60001019907")  # The check digit is wrong.
    return page(request, "drawn")


def page(request, name):
    values = {
        "patient": Patient.objects.earliest("pk"),
        "codes": dict(Patient.objects.values_list("pk", "personal_code")),
        "script_tag": recipes("hosts", "A page drawn by a script")[0],
    }
    return render(request, f"{name}.html", values)


@non_atomic
def book(request, pk):
    is_json = request.content_type == "application/json"
    shown = {"shown_code": json.loads(request.body).get("shown_code")} if is_json else {}
    result = launch(request, patient=Patient.objects.get(pk=pk), **shown)
    return JsonResponse(result.as_dict(), status=result.status)


@login_not_required
@non_atomic
def open_api(request, kind):
    """Answer in one of the ways in which an API says that the user is not signed in."""
    if kind == "launch":
        return book(request, 1)
    return JsonResponse({"detail": "No credentials."}, status=int(kind))


def recipe(request):
    (script,) = recipes("hosts", "A page drawn by a script")[1:]
    return HttpResponse(script, "text/javascript")


urlpatterns = [
    path("api/patients/<int:pk>/book/", book),
    path("api/open/<kind>/", open_api),
    path("recipe.js", recipe),
    path("npm/<path:path>", serve, {"document_root": Path(__file__).with_name("node_modules")}),
    path("extra/drawn/", drawn),
    path("extra/<slug:name>/", page),
    *portal,
]
