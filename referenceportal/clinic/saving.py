"""Save a form exactly once, even when a double click posts it twice at the same moment."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.db import transaction
from django.http import HttpRequest, HttpResponse

from .forms import PatientForm, ReferralForm
from .models import Clinic, Employee, Patient, SavedForm

View = Callable[..., HttpResponse]


def one_post_at_a_time(view: View) -> View:
    """Decorate a view so that POST requests from the same clinic run one at a time.

    Each request waits until the previous request has committed. Without the wait, a double click
    could save a form twice, and two colleagues who save at the same moment could overwrite each
    other's changes.
    """

    @wraps(view)
    def locked_view(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        clinic_id = cast(Employee, request.user).clinic_id
        if request.method != "POST" or clinic_id is None:
            return view(request, **kwargs)
        with transaction.atomic():
            Clinic.objects.select_for_update().get(pk=clinic_id)
            return view(request, **kwargs)

    return locked_view


def save_once(request: HttpRequest, form: PatientForm | ReferralForm) -> Patient | None:
    """Save the form and return its patient. If the same data was already posted, do not save again.

    Return None if the form is unbound or invalid. The calling view must be decorated with
    `one_post_at_a_time`.
    """
    if not form.is_bound:
        return None
    # Django writes the CSRF token differently on every page that it renders. Two requests
    # therefore have the same digest only if they come from one page and hold the same values.
    posted = f"{request.user.pk} {request.path} {request.POST.urlencode()}"
    digest = hashlib.sha256(posted.encode()).hexdigest()
    if earlier := SavedForm.objects.filter(digest=digest).first():
        return earlier.patient
    if not form.is_valid():
        return None
    saved = form.save()
    patient: Patient = saved if isinstance(saved, Patient) else saved.patient
    SavedForm.objects.create(digest=digest, patient=patient)
    return patient
