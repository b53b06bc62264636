"""The sandbox's pages. They are in Estonian, like the real portal, with English translations."""

from datetime import date, timedelta
from html import escape
from typing import NamedTuple

from .answer import Answer
from .failures import FAILURES
from .messages import Login

FILTERS = {
    "serviceCode": ("Teenuse kood", "Service code"),
    "county": ("Maakond", "County"),
    "providerCode": ("Teenuseosutaja registrikood", "Provider's registry code"),
}
# The real portal needs a service and a county before it searches (specification 2.2).
_REQUIRED_FILTERS = ("serviceCode", "county")
_TITLES = {
    "referral": ("Saatekirja detailvaade", "Referral details"),
    "search": ("Vabade aegade otsing", "Search for free times"),
    "times": ("Vabad ajad", "Free times"),
    "confirmed": ("Broneering on kinnitatud", "Booking confirmed"),
    "payment": ("Broneeringu makseandmed", "Payment details"),
    "rejected": ("Broneering lükati tagasi", "Booking rejected"),
    "error": ("Broneerimisel tekkis viga", "Booking failed"),
    "timeout": ("Vastust ei saabunud õigel ajal", "No answer in time"),
}


class _FreeTime(NamedTuple):
    clock: str
    estonian: str
    english: str


# Each free time leads to a different result, so that staff can practise all of the results.
_TIMES = {
    "confirmed": _FreeTime("09:00", "kinnitus", "confirmation"),
    "payment": _FreeTime("10:30", "tasuline vastuvõtt", "paid visit"),
    "rejected": _FreeTime("12:00", "tagasilükkamine", "rejection"),
    "error": _FreeTime("13:30", "viga", "error"),
    "timeout": _FreeTime("15:00", "aegumine", "timeout"),
}


def can_search(filters: dict[str, str]) -> bool:
    return all(filters[name].strip() for name in _REQUIRED_FILTERS)


def of_visit(page: str, login: Login, filters: dict[str, str]) -> Answer:
    """Return the sandbox portal's page called `page`, such as `search` or `times`.

    `login` is the X-Road request that started the user's portal session. `filters` holds the user's
    search filters.
    """
    match page:
        case "referral":
            content = _facts(login, filters) + _step("times", "Otsi vabu aegu", "Find times")
        case "search":
            content = _search(filters)
        case "times":
            content = _facts(login, filters) + _times(login)
        case "confirmed":
            content = _facts(login, filters) + _slot(page)
        case "payment":
            amount = _both("Tasuda vastuvõtul: 45 € (näidis)", "To pay at the visit: €45 (sample)")
            content = _facts(login, filters) + _slot(page) + f"<p>{amount}</p>"
        case _:
            content = _step("times", "Vali uus aeg", "Choose another time")
    return _page(_TITLES[page], content, login)


def denied(login: Login | None = None) -> Answer:
    text = _both(
        "Link on juba kasutatud või aegunud või avati lehed vales järjekorras. "
        "Vajutage oma infosüsteemis uuesti broneerimisnuppu.",
        "The link has already been used or has expired, or the pages were opened out of order. "
        "Press the booking button in your clinic's system again.",
    )
    return _page(("Ligipääs keelatud", "Access denied"), f"<p>{text}</p>", login, 403)


def left() -> Answer:
    """Return the page that is shown after the user has left the portal."""
    text = _both(
        "Sulgege see vaheleht ja jätkake oma infosüsteemis.",
        "Close this tab and continue in your clinic's system.",
    )
    return _page(("Sessioon on lõpetatud", "The session has ended"), f"<p>{text}</p>")


def control(failure: str | None) -> Answer:
    """Return the front page, where the user chooses a failure to simulate."""
    options = ""
    for name in FAILURES:
        selected = " selected" if name == failure else ""
        options += f'<option lang="en"{selected}>{name}</option>'
    form = (
        '<form method="post" action="/failure">'
        f'<label>{_both("Matkitav tõrge", "Failure to simulate")}<select name="failure">'
        f'<option value="">–</option>{options}</select></label>'
        f"<button>{_both('Rakenda', 'Apply')}</button></form>"
    )
    return _page(("Liivakasti turvaserver", "Sandbox security server"), form)


def _search(filters: dict[str, str]) -> str:
    fields = ""
    if not can_search(filters):
        hint = _both(
            "Otsimiseks sisestage teenuse kood ja maakond, näiteks AKA001 ja Harju maakond.",
            "To search, enter a service code and a county, such as AKA001 and Harju maakond.",
        )
        fields += f"<p>{hint}</p>"
    for name, label in FILTERS.items():
        required = " required" if name in _REQUIRED_FILTERS else ""
        field = f'<input name="{name}" value="{escape(filters[name])}"{required}>'
        fields += f"<label>{_both(*label)}{field}</label>"
    return _step("times", "Otsi", "Search", fields)


def _facts(login: Login, filters: dict[str, str]) -> str:
    rows = [
        (("Patsiendi isikukood", "Patient's personal code"), login.patient_code),
        (("Saatekirja number", "Referral number"), login.referral_code),
    ]
    for name, label in FILTERS.items():
        rows.append((label, filters[name]))
    items = ""
    for label, value in rows:
        if value:
            items += f"<dt>{_both(*label)}</dt><dd>{escape(value)}</dd>"
    return f"<dl>{items}</dl>"


def _times(login: Login) -> str:
    items = ""
    for page, time in _TIMES.items():
        button = _step(page, f"Broneeri: {time.estonian}", f"Book: {time.english}")
        items += f"<li>{_slot(page)}{button}</li>"
    if login.referral_code:
        return f"<ul>{items}</ul>"
    return f"<ul>{items}</ul>" + _step("search", "Muuda otsingut", "Change the search")


def _slot(page: str) -> str:
    today = date.today()
    monday = today + timedelta(days=7 - today.weekday())
    return f"<p><strong>{monday:%d.%m.%Y} {_TIMES[page].clock}</strong>, Näidishaigla</p>"


def _step(page: str, estonian: str, english: str, fields: str = "") -> str:
    button = f"<button>{_both(estonian, english)}</button>"
    return f'<form method="post" action="{page}">{fields}{button}</form>'


def _both(estonian: str, english: str) -> str:
    return f'{escape(estonian)} <small lang="en">{escape(english)}</small>'


def _banner(login: Login) -> str:
    whom = f"patsiendi {login.patient_name}".strip()
    text = f"Perearstikeskus {login.organization_name}, {whom} nimel"
    leave = '<form method="post" action="leave"><button>Lõpeta ja lahku lehelt</button></form>'
    return f'<div class="banner"><p>{escape(text)}</p>{leave}</div>'


def _page(
    title: tuple[str, str], content: str, login: Login | None = None, status: int = 200
) -> Answer:
    notice = _both(
        "LIIVAKAST. See ei ole päris digiregistratuur ja siin ei broneerita midagi.",
        "SANDBOX. This is not the real digiregistratuur, and nothing is booked here.",
    )
    estonian, english = title
    banner = _banner(login) if login else ""
    html = f"""<!DOCTYPE html>
<html lang="et"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{estonian} · Liivakast (sandbox)</title><link rel="stylesheet" href="/style.css"></head>
<body><header><p class="notice">{notice}</p>
{banner}</header>
<main><h1>{_both(estonian, english)}</h1>{content}</main></body></html>"""
    return Answer(html.encode(), status)
