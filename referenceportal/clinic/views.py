"""The portal's pages. Each shows only the patients of the signed-in user's clinic."""

import re
from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.views import LoginView
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from udr_integration import booking
from udr_integration.models import LoginRequest

from . import recent_searches, search
from .forms import PatientForm, ReferralForm
from .models import Clinic, Employee, Patient, Referral
from .saving import one_post_at_a_time, save_once

PAGE_SIZE = 20
PROVIDERS = (
    ("90003433", "Ida-Viru Keskhaigla"),
    ("90006399", "Põhja-Eesti Regionaalhaigla"),
    ("90001478", "Tartu Ülikooli Kliinikum"),
)


class SignInView(LoginView):
    """The sign-in page.

    Django normally discards a message after showing it once. This view keeps its messages, so that
    a warning such as "your last action was not saved" appears again after the user signs in.
    """

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = cast(TemplateResponse, super().get(request, *args, **kwargs)).render()
        # Rendering marked the messages as used, which would make Django delete them.
        messages.get_messages(request).used = False  # type: ignore[union-attr]
        return response


def home(request: HttpRequest) -> HttpResponse:
    user = cast(Employee, request.user)
    has_patients = user.clinic is not None and user.has_perm("clinic.view_patient")
    if user.is_staff and not has_patients:
        return redirect("admin:index")
    return redirect("patients")


@permission_required("clinic.view_patient", raise_exception=True)
@sensitive_post_parameters()
def patients(request: HttpRequest) -> HttpResponse:
    """List the clinic's patients.

    The search form uses POST, so that names and personal codes stay out of URLs.
    """
    if request.method == "POST":
        key = recent_searches.remember(request, _posted_query(request))
        return redirect(reverse("patients", query={"search": key}))
    query = (
        recent_searches.recall(request, request.GET["search"]) if "search" in request.GET else ""
    )
    if query is None:
        messages.warning(request, _("Your search has expired, so all patients are listed."))
        return redirect("patients")
    page = _page(request, _matching(_patients(request), query))
    return render(request, "clinic/patients.html", {"page": page, "query": query})


@permission_required("clinic.view_patient", raise_exception=True)
def patient(request: HttpRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(_patients(request), pk=pk)
    referrals = shown.referrals.order_by("-is_open", "-pk")
    context = {"patient": shown, "referrals": referrals, "providers": PROVIDERS}
    return render(request, "clinic/patient.html", context)


@permission_required("clinic.view_patient", raise_exception=True)
@sensitive_post_parameters()
@one_post_at_a_time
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
    if saved := save_once(request, form):
        messages.success(request, _("The patient was saved."))
        return redirect(saved)
    return render(request, "clinic/form.html", {"form": form, "title": title, "patient": instance})


@permission_required("clinic.add_referral", raise_exception=True)
@sensitive_post_parameters()
@one_post_at_a_time
def refer(request: HttpRequest, pk: int) -> HttpResponse:
    referred = get_object_or_404(_patients(request), pk=pk)
    referral = Referral(patient=referred, oid=_clinic(request).referral_oid)
    form = ReferralForm(request.POST or None, instance=referral)
    if save_once(request, form):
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


@permission_required(
    ["clinic.view_patient", "udr_integration.book_for_patient"], raise_exception=True
)
@sensitive_post_parameters()
def quick(request: HttpRequest) -> HttpResponse:
    """Show the quick booking page.

    The page's JavaScript also posts each search to this view, and takes the list of matching
    patients from the HTML response.
    """
    query = _posted_query(request)
    # The list is sorted by its own text, because a browser jumps through it as the user types.
    found = list(_matching(_patients(request), query).order_by("search_text"))
    bookable = [each for each in found if each.personal_code]
    # A namesake without a code is not listed, but may be the patient whom the user means.
    is_certain = len(found) == 1 and search.starts_words(query, found[0].search_text)
    context = {"patients": bookable, "query": query, "is_certain": is_certain}
    return render(request, "clinic/quick.html", context)


@booking.non_atomic
@require_POST
def book(request: HttpRequest) -> HttpResponse:
    """Request a login URL for the patient chosen on the quick booking page, and reply in JSON.

    `booking.launch` checks the user's permission and records the attempt.
    """
    key = request.POST.get("patient", "")
    if not re.fullmatch("[0-9]{1,18}", key):
        raise Http404
    chosen = get_object_or_404(_patients(request), pk=key)
    # The id may have passed to another person since the page was opened. `launch` refuses if the
    # patient's code differs from the code that the page showed, or if that code is missing.
    result = booking.launch(request, patient=chosen, shown_code=request.POST.get("shown_code"))
    return JsonResponse(result.as_dict(), status=result.status)


@permission_required("clinic.change_referral", raise_exception=True)
def toggle_referral(request: HttpRequest, pk: int) -> HttpResponse:
    """Mark a referral as done, or reopen it.

    Staff do this by hand, because digiregistratuur does not tell the clinic when a booking is made.
    """
    referral = get_object_or_404(_referrals(request), pk=pk)
    # If the session had ended before the click, the sign-in page leads back here with a GET.
    # The fragment scrolls the page to the warning that nothing was saved.
    if request.method != "POST":
        return redirect(f"{referral.patient.get_absolute_url()}#main")
    referral.is_open = "reopen" in request.POST
    referral.save(update_fields=["is_open"])
    if "worklist" not in request.POST:
        return redirect(referral.patient)
    page = request.POST["worklist"]
    return redirect(reverse("worklist", query={"page": page} if page else None))


def _add_last_opened(clinic: Clinic, referrals: list[Referral]) -> None:
    """Set `last_opened` on each referral to show when the portal was last opened for it.

    The value is the audit record of the referral's latest attempt that returned a login URL, or
    None if there is no such attempt.

    One query finds the records for all the referrals. The query filters by patient code only for
    speed, because the patient code column has an index.
    """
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


def _posted_query(request: HttpRequest) -> str:
    # PostgreSQL refuses a NUL character in a query.
    return request.POST.get("q", "").replace("\0", "")[:100]


def _matching(patients: QuerySet[Patient], query: str) -> QuerySet[Patient]:
    for word in search.words_of(query):
        patients = patients.filter(search_text__contains=word)
    return patients


def _referrals(request: HttpRequest) -> QuerySet[Referral]:
    return Referral.objects.filter(patient__clinic=_clinic(request))


def _page(request: HttpRequest, rows: QuerySet[Any]) -> "Page[Any]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
