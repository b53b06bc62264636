"""The sandbox's pages: Estonian, as in the real portal, with English beside it."""

from datetime import date, timedelta
from html import escape

from .answer import Answer
from .failures import FAILURES
from .messages import Login

FILTERS = {
    "serviceCode": ("Teenuse kood", "Service code"),
    "county": ("Maakond", "County"),
    "providerCode": ("Teenuseosutaja registrikood", "Provider's registry code"),
}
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
# One free time for each ending, so that staff can practise them all.
_TIMES = {
    "confirmed": ("09:00", "kinnitus", "confirmation"),
    "payment": ("10:30", "tasuline vastuvõtt", "paid visit"),
    "rejected": ("12:00", "tagasilükkamine", "rejection"),
    "error": ("13:30", "viga", "error"),
    "timeout": ("15:00", "aegumine", "timeout"),
}


def of_visit(page: str, login: Login, filters: dict[str, str]) -> Answer:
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
        "Link on kasutatud või aegunud või leht avati vales järjekorras. Alusta uuesti.",
        "The link is used or expired, or a page was opened out of order. Start again.",
    )
    return _page(("Ligipääs keelatud", "Access denied"), f"<p>{text}</p>", login, 403)


def left() -> Answer:
    text = _both(
        "Sulge see vaheleht ja jätka oma infosüsteemis.",
        "Close this tab and carry on in your own system.",
    )
    return _page(("Sessioon on lõpetatud", "The session has ended"), f"<p>{text}</p>")


def control(failure: str | None) -> Answer:
    options = "".join(
        f'<option lang="en"{" selected" * (name == failure)}>{name}</option>' for name in FAILURES
    )
    form = (
        '<form method="post" action="/failure">'
        f'<label>{_both("Tõrge", "Failure")}<select name="failure">'
        f'<option value="">–</option>{options}</select></label>'
        f"<button>{_both('Rakenda', 'Apply')}</button></form>"
    )
    return _page(("Liivakasti turvaserver", "Sandbox security server"), form)


def _search(filters: dict[str, str]) -> str:
    fields = "".join(
        f'<label>{_both(*label)}<input name="{name}" value="{escape(filters[name])}"></label>'
        for name, label in FILTERS.items()
    )
    return _step("times", "Otsi", "Search", fields)


def _facts(login: Login, filters: dict[str, str]) -> str:
    rows = [
        (("Patsiendi isikukood", "Patient's personal code"), login.patient_code),
        (("Saatekirja number", "Referral number"), login.referral_code),
        *((label, filters[name]) for name, label in FILTERS.items()),
    ]
    items = (f"<dt>{_both(*label)}</dt><dd>{escape(value)}</dd>" for label, value in rows if value)
    return f"<dl>{''.join(items)}</dl>"


def _times(login: Login) -> str:
    items = "".join(
        f"<li>{_slot(page)}{_step(page, f'Broneeri: {estonian}', f'Book: {english}')}</li>"
        for page, (_, estonian, english) in _TIMES.items()
    )
    change = "" if login.referral_code else _step("search", "Muuda otsingut", "Change the search")
    return f"<ul>{items}</ul>{change}"


def _slot(page: str) -> str:
    today = date.today()
    monday = today + timedelta(days=7 - today.weekday())
    return f"<p><strong>{monday:%d.%m.%Y} {_TIMES[page][0]}</strong>, Näidishaigla</p>"


def _step(page: str, estonian: str, english: str, fields: str = "") -> str:
    button = f"<button>{_both(estonian, english)}</button>"
    return f'<form method="post" action="{page}">{fields}{button}</form>'


def _both(estonian: str, english: str) -> str:
    return f'{escape(estonian)} <small lang="en">{escape(english)}</small>'


def _banner(login: Login) -> str:
    whom = " ".join(filter(None, ("patsiendi", login.patient_name, "nimel")))
    return (
        f"<p>{escape(f'Perearstikeskus {login.organization_name}, {whom}')}</p>"
        '<form method="post" action="leave"><button>Lõpeta ja lahku lehelt</button></form>'
    )


def _page(
    title: tuple[str, str], content: str, login: Login | None = None, status: int = 200
) -> Answer:
    notice = _both(
        "LIIVAKAST. See ei ole päris digiregistratuur ja siin ei broneerita midagi.",
        "SANDBOX. This is not the real digiregistratuur, and nothing is booked here.",
    )
    html = f"""<!DOCTYPE html>
<html lang="et"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title[0]} · Liivakast (sandbox)</title><link rel="stylesheet" href="/style.css"></head>
<body><header><p class="notice">{notice}</p>
{f'<div class="banner">{_banner(login)}</div>' if login else ""}</header>
<main><h1>{_both(*title)}</h1>{content}</main></body></html>"""
    return Answer(html.encode(), status)
