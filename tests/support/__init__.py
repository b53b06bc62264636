from io import StringIO
from pathlib import Path

from django.core.management import call_command
from lxml import html

ROOT = Path(__file__).resolve().parents[2]


def parse(page):
    text = page if isinstance(page, str) else page.content.decode()
    return html.fromstring(f"<div>{text}</div>" if "<html" not in text else text)


def words(page):
    return " ".join(parse(page).text_content().split())


def error_code(response):
    assert response.status_code >= 400
    assert "Location" not in response
    (code,) = parse(response).xpath("//@data-udr-error")
    return code


def command(*arguments):
    output = StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def published_lists(shared):
    """Return the paths of TEHIK's two service lists in CSV, from a folder of various lists."""
    names = ("ambulatoorsed-vastuvotud-v22.csv", "e-konsultatsiooni-teenused.csv")
    return [shared / "conformance" / "classifiers" / name for name in names]
