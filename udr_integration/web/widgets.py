"""Drawing buttons, the search form and the history. Trouble is shown, never raised."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from secrets import token_hex
from typing import Any

from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.template import Context
from django.template.loader import get_template
from django.urls import reverse
from django.utils.safestring import SafeString

from ..booking import history
from ..booking.host import Host, Subject, full_name
from ..digiregistratuur.filters import COUNTIES
from ..errors.codes import as_udr_error, log_own_fault, logger
from ..errors.reasons import explain
from ..models import Service
from ..xroad.values import trimmed
from .references import Purpose, Reference


class Page:
    """What the widgets of one request share."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self._has_script = False

    @classmethod
    def of(cls, context: Context) -> "Page | None":
        request = getattr(context, "request", None) or context.get("request")
        if not isinstance(request, HttpRequest):
            logger.warning("A udr tag drew nothing: render its template with the request.")
            return None
        page: Page = vars(request).setdefault("_udr_page", cls(request))
        return page

    def draw(self, template: str, fill: Callable[[dict[str, Any]], None], **values: Any) -> str:
        """Render after `fill` has added its values, or with the `reason` why it could not."""
        try:
            if not Host.of(self.request).has_permission:
                return ""
            fill(values)
        except Exception as caught:
            error = as_udr_error(caught)
            if error.code == "not_permitted":
                return ""
            log_own_fault("A udr tag", error)
            values |= {"reason": explain(error), "error_code": error.code}
        return self.render(template, **values)

    def render(self, template: str, **values: Any) -> SafeString:
        values |= {"id": f"udr-{token_hex(4)}", **self._shared}
        return SafeString(_render(template, values) + ("" if self._has_script else self.script()))

    def script(self) -> SafeString:
        self._has_script = True
        # Django's own CSP middleware keeps its nonce in the first, django-csp in the second.
        nonce = getattr(self.request, "_csp_nonce", getattr(self.request, "csp_nonce", ""))
        return SafeString(_render("script", {"nonce": "" if nonce is None else str(nonce)}))

    def fill_button(
        self, values: dict[str, Any], obj: object, purpose: Purpose, filters: Mapping[str, object]
    ) -> None:
        host = Host.of(self.request)
        subject = Subject.read(obj, is_referral=purpose is Purpose.REFERRAL)
        host.require_permission(subject)
        given = {name: text for name, value in filters.items() if (text := trimmed(value))}
        parts = (full_name(subject.patient_values), trimmed(subject.referral_values.get("code")))
        values["about"] = values["about"] or ", ".join(filter(None, (*parts, *given.values())))
        call = host.call(subject, host.configuration(subject), given)
        values["filters"] = call.filters
        values["reference"] = self._reference(obj, purpose, given)

    def fill_choices(self, values: dict[str, Any], providers: Iterable[tuple[str, str]]) -> None:
        """A preset that is not among the choices joins them, or the form would drop it."""
        filters, services = values["filters"], self._services
        pairs = providers.items() if isinstance(providers, Mapping) else providers
        values["services"] = _including(filters.service_code, services)
        values["providers"] = _including(filters.provider_code, [(str(c), n) for c, n in pairs])
        values["counties"] = COUNTIES

    def fill_history(self, values: dict[str, Any], patient: object) -> None:
        values["attempts"] = history.latest(Host.of(self.request), Subject.read(patient))
        values["reference"] = self._reference(patient, Purpose.HISTORY, {})
        values["history_url"] = reverse("udr_integration:history")

    @cached_property
    def _services(self) -> list[tuple[str, str]]:
        return [(service.code, str(service)) for service in Service.offered()]

    def _reference(self, obj: object, purpose: Purpose, filters: dict[str, str]) -> str:
        key = Host.of(self.request).adapter.key_of(obj)
        return Reference(purpose, key, str(self.request.user.pk), filters).signed()

    @cached_property
    def _shared(self) -> dict[str, str]:
        return {
            "action": reverse("udr_integration:launch"),
            "csrf_token": get_token(self.request),
            "back": self.request.path,
        }


def _including(code: str, choices: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(code, code), *choices] if code and choices and code not in dict(choices) else choices


def _render(template: str, values: dict[str, Any]) -> str:
    # Without the request, so that the host's context processors do not run for every button.
    return get_template(f"udr_integration/{template}.html").render(values).strip()
