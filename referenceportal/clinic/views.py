"""The portal's pages. Every query starts from the signed-in user's clinic."""

import re
from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from udr_integration import booking
from udr_integration.models import LoginRequest

from . import search
from .forms import PatientForm, ReferralForm
from .models import Clinic, Employee, Patient, Referral

PAGE_SIZE = 20
PROVIDERS = (
    ("90003433", "Ida-Viru Keskhaigla"),
    ("90006399", "Põhja-Eesti Regionaalhaigla"),
    ("90001478", "Tartu Ülikooli Kliinikum"),
)


def home(request: HttpRequest) -> HttpResponse:
    user = cast(Employee, request.user)
    has_patients = user.clinic is not None and user.has_perm("clinic.view_patient")
    if user.is_staff and not has_patients:
        return redirect("admin:index")
    return redirect("patients")


@permission_required("clinic.view_patient", raise_exception=True)
@sensitive_post_parameters()
def patients(request: HttpRequest) -> HttpResponse:
    """A search is posted and kept in the session, so names and codes stay out of URLs."""
    if request.method == "POST":
        request.session["patient_search"] = request.POST.get("q", "").replace("\0", "")[:100]
        return redirect(f"{request.path}?search=1")
    query = request.session.get("patient_search", "") if "search" in request.GET else ""
    found = _patients(request)
    for word in search.words_of(query):
        found = found.filter(search_text__contains=word)
    return render(request, "clinic/patients.html", {"page": _page(request, found), "query": query})


@permission_required("clinic.view_patient", raise_exception=True)
def patient(request: HttpRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(_patients(request), pk=pk)
    referrals = shown.referrals.order_by("-is_open", "-pk")
    context = {"patient": shown, "referrals": referrals, "providers": PROVIDERS}
    return render(request, "clinic/patient.html", context)


@permission_required("clinic.view_patient", raise_exception=True)
@sensitive_post_parameters()
def edit_patient(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    if pk is None:
        _require(request, "clinic.add_patient")
        instance = Patient(clinic=_clinic(request))
        title = _("Add a patient")
    else:
        _require(request, "clinic.change_patient")
        instance = get_object_or_404(_patients(request), pk=pk)
        title = _("Edit the patient")
    form = PatientForm(request.POST or None, instance=instance)
    if form.is_valid():
        messages.success(request, _("The patient was saved."))
        return redirect(form.save())
    return render(request, "clinic/form.html", {"form": form, "title": title, "patient": instance})


@permission_required("clinic.add_referral", raise_exception=True)
@sensitive_post_parameters()
def refer(request: HttpRequest, pk: int) -> HttpResponse:
    referred = get_object_or_404(_patients(request), pk=pk)
    referral = Referral(patient=referred, oid=_clinic(request).referral_oid)
    form = ReferralForm(request.POST or None, instance=referral)
    if form.is_valid():
        form.save()
        messages.success(request, _("The referral was issued."))
        return redirect(referred)
    context = {"form": form, "title": _("Issue a referral"), "patient": referred}
    return render(request, "clinic/form.html", context)


@permission_required("clinic.view_patient", raise_exception=True)
def worklist(request: HttpRequest) -> HttpResponse:
    referrals = _referrals(request).filter(is_open=True).select_related("patient")
    page = _page(request, referrals)
    if request.user.has_perm("udr_integration.book_for_patient"):
        _add_last_opened(_clinic(request), list(page))
    return render(request, "clinic/worklist.html", {"page": page})


@permission_required("clinic.view_patient", raise_exception=True)
def quick(request: HttpRequest) -> HttpResponse:
    # In the order of the list's own text, in which the browser finds a name as it is typed.
    patients = _patients(request).exclude(personal_code="").order_by("search_text")
    return render(request, "clinic/quick.html", {"patients": patients})


@booking.non_atomic
@require_POST
def book(request: HttpRequest) -> HttpResponse:
    """The API behind the quick page. `launch` checks the right and writes the record."""
    key = request.POST.get("patient", "")
    if not re.fullmatch("[0-9]{1,18}", key):
        raise Http404
    chosen = get_object_or_404(_patients(request), pk=key)
    # An id can pass to someone else while a page is open. A host's own view must see to that.
    if request.POST.get("shown_code", chosen.personal_code) != chosen.personal_code:
        message = _("The patient has changed since this page was opened. Reload it.")
        return JsonResponse({"message": message}, status=409)
    result = booking.launch(request, patient=chosen)
    return JsonResponse(result.as_dict(), status=result.status)


@permission_required("clinic.change_referral", raise_exception=True)
def toggle_referral(request: HttpRequest, pk: int) -> HttpResponse:
    """Staff mark a referral done themselves: digiregistratuur reports nothing back."""
    referral = get_object_or_404(_referrals(request), pk=pk)
    if request.method != "POST":  # The session had ended, and the sign-in has led back here.
        return redirect(referral.patient)
    referral.is_open = "reopen" in request.POST
    referral.save()
    if "worklist" not in request.POST:
        return redirect(referral.patient)
    page = request.POST["worklist"]
    return redirect(reverse("worklist", query={"page": page} if page else None))


def _add_last_opened(clinic: Clinic, referrals: list[Referral]) -> None:
    """One query for the whole page. The patients' codes are what the log has an index on."""
    if not clinic.registry_code:
        return
    opened = LoginRequest.objects.filter(
        patient_code__in={referral.patient.personal_code for referral in referrals},
        referral_code__in=[referral.code for referral in referrals],
        organization_code=clinic.registry_code,
        outcome="issued",  # type: ignore[misc]
    )
    latest = {attempt.referral_code: attempt for attempt in opened.order_by("seq")}
    for referral in referrals:
        referral.last_opened = latest.get(referral.code)


def _require(request: HttpRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        raise PermissionDenied


def _clinic(request: HttpRequest) -> Clinic:
    clinic = cast(Employee, request.user).clinic
    if clinic is None:
        raise PermissionDenied
    return clinic


def _patients(request: HttpRequest) -> QuerySet[Patient]:
    return Patient.objects.filter(clinic=_clinic(request))


def _referrals(request: HttpRequest) -> QuerySet[Referral]:
    return Referral.objects.filter(patient__clinic=_clinic(request))


def _page(request: HttpRequest, rows: QuerySet[Any]) -> "Page[Any]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
