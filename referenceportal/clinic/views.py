"""The portal's pages. Every query starts from the signed-in user's clinic."""

import re
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from udr_integration import booking
from udr_integration.models import LoginRequest

from .forms import PatientForm, ReferralForm
from .models import Clinic, Patient, Referral

PAGE_SIZE, QUICK_SIZE = 20, 100
PROVIDERS = (
    ("90003433", "Ida-Viru Keskhaigla"),
    ("90006399", "Põhja-Eesti Regionaalhaigla"),
    ("90001478", "Tartu Ülikooli Kliinikum"),
)


def home(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    has_patients = user.clinic_id and user.has_perm("clinic.view_patient")
    return redirect("admin:index" if user.is_staff and not has_patients else "patients")


@permission_required("clinic.view_patient", raise_exception=True)
@sensitive_post_parameters()
def patients(request: HttpRequest) -> HttpResponse:
    """A search is posted and kept in the session, so names and codes stay out of URLs."""
    if request.method == "POST":
        request.session["patient_search"] = request.POST.get("q", "").replace("\0", "")[:100]
        return redirect(f"{request.path}?search=1")
    query = request.session.get("patient_search", "") if "search" in request.GET else ""
    found = _patients(request)
    for word in re.sub(r"\b(pnoee-|ee)\s*(?=\d)", "", query.casefold()).split():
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
    if not request.user.has_perm("clinic.add_patient" if pk is None else "clinic.change_patient"):
        raise PermissionDenied
    new = Patient(clinic=_clinic(request))
    instance = new if pk is None else get_object_or_404(_patients(request), pk=pk)
    form = PatientForm(request.POST or None, instance=instance)
    if form.is_valid():
        messages.success(request, _("The patient was saved."))
        return redirect(form.save())
    title = _("Add a patient") if pk is None else _("Edit the patient")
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
    patients = _patients(request).exclude(personal_code="")[:QUICK_SIZE]
    return render(request, "clinic/quick.html", {"patients": patients})


@booking.non_atomic
@require_POST
@never_cache
def book(request: HttpRequest) -> HttpResponse:
    """The API behind the quick page. `launch` checks the right and writes the record."""
    key = request.POST.get("patient", "")
    chosen = get_object_or_404(
        _patients(request), pk=key if re.fullmatch("[0-9]{1,18}", key) else 0
    )
    result = booking.launch(request, patient=chosen)
    return JsonResponse({"url": result.url, "message": result.message}, status=result.status)


@permission_required("clinic.change_referral", raise_exception=True)
@require_POST
def toggle_referral(request: HttpRequest, pk: int) -> HttpResponse:
    """Staff mark a referral done themselves: digiregistratuur reports nothing back."""
    referral = get_object_or_404(_referrals(request), pk=pk)
    referral.is_open = "reopen" in request.POST
    referral.save()
    return redirect("worklist" if "worklist" in request.POST else referral.patient)


def _add_last_opened(clinic: Clinic, referrals: list[Any]) -> None:
    """One query for the whole page. The patients' codes are what the log has an index on."""
    attempts: QuerySet[Any] = LoginRequest.objects.all()
    opened = attempts.filter(
        patient_code__in={each.patient.personal_code for each in referrals},
        referral_code__in=[each.code for each in referrals],
        organization_code=clinic.configuration.organization_code if clinic.configuration else "",
        outcome="issued",
    )
    latest = {attempt.referral_code: attempt for attempt in opened.order_by("seq")}
    for each in referrals:
        each.last_opened = latest.get(each.code)


def _clinic(request: HttpRequest) -> Clinic:
    clinic: Clinic | None = getattr(request.user, "clinic", None)
    if clinic is None:
        raise PermissionDenied
    return clinic


def _patients(request: HttpRequest) -> QuerySet[Patient]:
    return Patient.objects.filter(clinic=_clinic(request))


def _referrals(request: HttpRequest) -> QuerySet[Referral]:
    return Referral.objects.filter(patient__clinic=_clinic(request))


def _page(request: HttpRequest, rows: QuerySet[Any]) -> "Page[Any]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
