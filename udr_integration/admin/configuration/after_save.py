"""Run the connection check after an active configuration has been saved.

Saving redirects the browser to the check's view. That view runs the check, and then redirects to
the page that normally follows a save. The check runs in a separate request so that the save is
already committed, and no database lock is held while the check waits for the network.
"""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.admin import ModelAdmin
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.safestring import mark_safe
from django.views.decorators.debug import sensitive_variables

from udr_integration.audit.chain.changes import acting_as
from udr_integration.booking import non_atomic
from udr_integration.booking.context import BookingContext
from udr_integration.connection.check import Status, Step, worst_of
from udr_integration.models import XRoadConfiguration

from . import activation, panel

_ROUTE = "udr_integration_xroadconfiguration_saved"
_MAX_AGE = timedelta(minutes=5)
_LEVELS = {
    Status.PASS: messages.SUCCESS,
    Status.WARNING: messages.WARNING,
    Status.FAIL: messages.ERROR,
}


class CheckAfterSave:
    def __init__(self, model_admin: "ModelAdmin[XRoadConfiguration]") -> None:
        self._admin = model_admin

    def route(self) -> URLPattern:
        view = non_atomic(self._admin.admin_site.admin_view(self._view))
        return path("<int:pk>/saved/", view, name=_ROUTE)

    def redirect_to_check(
        self, request: HttpRequest, configuration: XRoadConfiguration, response: HttpResponse
    ) -> HttpResponse:
        """Return a redirect to the view that runs the connection check.

        `response` is Django's normal response to a save, usually a redirect to the list of
        configurations. After the check, the user continues to the page that `response` would have
        shown.
        """
        if isinstance(response, TemplateResponse):  # This page closes a popup.
            then = {"template": response.template_name, "context": response.context_data}
        else:
            then = {"url": response["Location"]}
        signed = signing.dumps(then, salt=_salt(request, configuration.pk), compress=True)
        site = self._admin.admin_site.name
        url = reverse(
            f"admin:{_ROUTE}", args=[configuration.pk], query={"then": signed}, current_app=site
        )
        return redirect(url)

    @sensitive_variables()
    def _view(self, request: HttpRequest, pk: int) -> HttpResponse:
        # The signature proves that this user has just saved this configuration. Without it, a link
        # on another site could make the application connect to the security server.
        try:
            then: dict[str, Any] = signing.loads(
                request.GET.get("then", ""), salt=_salt(request, pk), max_age=_MAX_AGE
            )
        except signing.BadSignature:
            return redirect("../change/")

        if configuration := self._admin.get_queryset(request).filter(pk=pk).first():
            with acting_as(BookingContext.of(request).actor()):
                self._report(request, configuration, panel.run_check(request, configuration))

        # The configurations' own pages show this notice, but the next page may not be one of them.
        is_popup = "template" in then
        notice = activation.booking_notice(request)
        if notice and (is_popup or not self._admin.has_view_or_change_permission(request)):
            self._admin.message_user(request, notice, messages.ERROR)

        if is_popup:
            return TemplateResponse(request, then["template"], then["context"])
        return redirect(then["url"])

    def _report(
        self, request: HttpRequest, configuration: XRoadConfiguration, steps: list[Step]
    ) -> None:
        worst = worst_of(steps)
        settings_step = steps[0]  # It names the portal origins, which the check cannot test.
        if worst is Status.FAIL:
            shown = [step for step in steps if step.status in (Status.FAIL, Status.WARNING)]
        else:
            shown = [settings_step, *(step for step in steps[1:] if step.status is Status.WARNING)]
        values = {"configuration": configuration, "worst": worst, "steps": shown}
        html = render_to_string("udr_integration/admin/check_message.html", values)
        self._admin.message_user(request, mark_safe(html.strip()), _LEVELS[worst])


def _salt(request: HttpRequest, pk: int) -> str:
    return f"{_ROUTE} {request.user.pk} {pk}"
