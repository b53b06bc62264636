"""Drawing buttons, the search form and the history. Trouble is shown, never raised."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from secrets import token_hex
from typing import Any, TypeVar

from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.template import Context
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.safestring import SafeString
from django.utils.translation import get_language

from ..booking import attempt_history
from ..booking.context import BookingContext, kept_on
from ..booking.mappings import Subject
from ..digiregistratuur import Filters
from ..digiregistratuur.filters import COUNTIES
from ..errors.catching import as_udr_error, log_own_fault, logger, optional, required, tried
from ..errors.reasons import explain
from ..models import Service
from ..xroad import UdrError
from ..xroad.values import trimmed
from . import prerendered, template_loader
from .prerendered import PrerenderedButton
from .references import Purpose, Reference

T = TypeVar("T")
Values = dict[str, object]  # A template's context.
Choices = list[tuple[str, str]]
_NO_FILTERS = Filters()


@dataclass(frozen=True)
class ButtonOptions:
    label: str = ""
    css_class: str = ""
    about: str = ""
    same_tab: bool = False
    form: str = ""

    def values(self, about: str) -> Values:
        return {
            "label": self.label,
            "css_class": self.css_class,
            "about": about,
            "same_tab": self.same_tab,
            "form": self.form,
        }

    def key(self) -> tuple[object, ...]:
        """Equal for buttons that differ only in whom they are for. Safe text is not plain text."""
        values = (self.label, self.css_class, self.same_tab, self.form)
        return (*map(type, values), *map(str, values))


@dataclass(frozen=True, repr=False)
class _Offer:
    about: str
    reference: str | UdrError
    filters: Filters = _NO_FILTERS

    def values(self) -> Values | UdrError:
        if isinstance(self.reference, UdrError):
            return self.reference
        return {"reference": self.reference, "filters": self.filters}


class Widgets:
    """What the widgets of one request share."""

    def __init__(self, request: HttpRequest) -> None:
        self._request = request
        self._context = BookingContext.of(request)
        self._has_script = False
        self._stamps: dict[object, PrerenderedButton] = {}

    @classmethod
    def of(cls, context: Context) -> "Widgets | None":
        request: Any = getattr(context, "request", None) or context.get("request")
        # An API framework's request wraps Django's.
        if not isinstance(getattr(request, "_request", request), HttpRequest):
            logger.warning("A udr tag drew nothing: render its template with the request.")
            return None
        return kept_on(request, "page", cls)

    def button(
        self, obj: object, purpose: Purpose, filters: Mapping[str, object], options: ButtonOptions
    ) -> str:
        offer = self._offer(obj, purpose, filters, options)
        if isinstance(offer.reference, UdrError) or not (offer.about and self._may_stamp):
            return self._draw("button", offer.values(), options.values(offer.about))
        if (key := (options.key(), get_language())) not in self._stamps:
            values = {**self._shared, **options.values(""), **prerendered.MARKS}
            self._stamps[key] = PrerenderedButton(_render("button", values))
        return self._with_script(self._stamps[key].fill(offer.about, offer.reference))

    def search_form(
        self,
        patient: object,
        filters: Mapping[str, object],
        options: ButtonOptions,
        providers: Iterable[tuple[str, str]],
    ) -> str:
        offer = self._offer(patient, Purpose.SEARCH_FORM, filters, options)
        found = tried(lambda: required(offer.values()) | self._choices(offer.filters, providers))
        return self._draw("search_form", found, options.values(offer.about))

    def history(self, patient: object) -> str:
        def values() -> Values:
            return {
                "attempts": attempt_history.latest(self._context, Subject.read(patient)),
                "reference": self._reference(patient, Purpose.HISTORY, {}),
                "history_url": reverse("udr_integration:history"),
            }

        return self._draw("history", self._tried(values), {})

    def form(self, form: str) -> str:
        return self._draw("form", {}, {"form": form})

    def script(self) -> SafeString:
        self._has_script = True
        # Django's own CSP middleware keeps its nonce in the first, django-csp in the second.
        nonce = getattr(self._request, "_csp_nonce", getattr(self._request, "csp_nonce", ""))
        return SafeString(_render("script", {"nonce": "" if nonce is None else str(nonce)}))

    def _tried(self, work: Callable[[], T]) -> T | UdrError:
        """A user without the right is told nothing, not even of trouble."""
        return tried(
            lambda: work() if self._context.has_permission() else UdrError("not_permitted")
        )

    def _offer(
        self, obj: object, purpose: Purpose, filters: Mapping[str, object], options: ButtonOptions
    ) -> _Offer:
        def make() -> _Offer:
            context, subject = (
                self._context,
                Subject.read(obj, is_referral=purpose is Purpose.REFERRAL),
            )
            context.require_permission(subject)
            given = {name: text for name, value in filters.items() if (text := trimmed(value))}
            parts = (subject.person.full_name, subject.referral_code, *given.values())
            about = options.about or ", ".join(filter(None, parts))
            try:
                call = context.call(subject, context.configuration(subject.patient), given)
                return _Offer(about, self._reference(obj, purpose, given), call.filters)
            except UdrError as error:  # A disabled button too says whom it is for.
                return _Offer(about, as_udr_error(error))

        offer = self._tried(make)
        return _Offer(options.about, offer) if isinstance(offer, UdrError) else offer

    @cached_property
    def _may_stamp(self) -> bool:
        return bool(self._shared["action"]) and prerendered.are_possible()

    def _draw(self, template: str, found: Values | UdrError, options: Values) -> str:
        """With what was found, or with the `reason` why nothing was."""
        if isinstance(found, UdrError) and found.code == "not_permitted":
            return ""
        if not self._shared["action"]:
            found = UdrError("internal_error", "the app's URLs are not included")
        if isinstance(found, UdrError):
            log_own_fault("A udr tag", found)
            found = {"reason": explain(found), "error_code": found.code}
        values = {"id": f"udr-{token_hex(4)}", **self._shared, **options, **found}
        return self._with_script(_render(template, values))

    def _with_script(self, html: str) -> SafeString:
        return SafeString(html + ("" if self._has_script else self.script()))

    def _choices(self, filters: Filters, providers: Iterable[tuple[str, str]]) -> Values:
        pairs = providers.items() if isinstance(providers, Mapping) else providers
        return {
            "services": _including(filters.service_code, required(self._services)),
            "providers": _including(filters.provider_code, [(str(c), n) for c, n in pairs]),
            "counties": COUNTIES,
        }

    @cached_property
    def _services(self) -> Choices | UdrError:
        return tried(lambda: [(service.code, str(service)) for service in Service.offered()])

    def _reference(self, obj: object, purpose: Purpose, filters: dict[str, str]) -> str:
        key = self._context.adapter.key_of(obj)
        return Reference.made_for(self._request, purpose, key, filters).signed()

    @cached_property
    def _shared(self) -> Values:
        return {
            "action": optional(tried(lambda: reverse("udr_integration:launch"))),
            "csrf_token": get_token(self._request),
            "back": self._request.path,
        }


def _including(code: str, choices: Choices) -> Choices:
    """A preset that is not among the choices joins them, or the form would drop it."""
    return [(code, code), *choices] if code and choices and code not in dict(choices) else choices


def _render(template: str, values: Values) -> str:
    # Without the request, so that the host's context processors do not run for every button.
    return str(template_loader.template(template).render(values)).strip()
