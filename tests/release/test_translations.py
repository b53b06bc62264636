import re
import shutil

import polib
import pytest
from django.utils import translation

from tests.support import ROOT, command, words
from tests.support.desk import SEARCH
from tools import catalogues

SCRIPT = ROOT / "udr_integration/static/udr_integration/udr.js"


def translations(catalogue):
    """Return the translated forms of each message: one, or a singular and a plural."""
    return {
        catalogues.key(entry): list(entry.msgstr_plural.values()) or [entry.msgstr]
        for entry in catalogue.translated_entries()
    }


def placeholders(text):
    return set(re.findall(r"%\(\w+\)[sd]", text))


@pytest.mark.parametrize("home", catalogues.SOURCES)
def test_every_string_is_translated_and_compiled(home):
    if not shutil.which("xgettext"):
        pytest.skip("gettext is not installed")
    path = catalogues.catalogue(home)
    written = translations(polib.pofile(str(path)))
    assert set(written) == set(map(catalogues.key, catalogues.extract(home))), "run make messages"
    assert translations(polib.mofile(str(path.with_suffix(".mo")))) == written, "run make messages"
    for (singular, _context, plural), texts in written.items():
        for source, text in zip(filter(None, (singular, plural)), texts, strict=True):
            assert placeholders(source) == placeholders(text), source


def test_the_estonian_avoids_the_words_that_the_word_list_rules_out():
    table = (ROOT / "docs/contributing.md").read_text().partition("## Estonian terms")[2]
    avoided = re.findall(r"(?m)\| ([a-zõäöü]+) \|$", table)
    files = [SCRIPT, *map(catalogues.catalogue, catalogues.SOURCES)]
    text = " ".join(file.read_text() for file in files).lower()
    assert "arhiivitud" in avoided
    assert [word for word in avoided if word in text] == []


def test_the_script_says_what_the_pages_say():
    english, estonian = (
        dict(re.findall(r'(\w+): "(.*)",', texts))
        for texts in re.findall(r"(?s)    e[nt]: {(.*?)\n    },", SCRIPT.read_text())
    )
    with translation.override("et"):
        for key in ("notOpened", "signedOut", "back", "errorCode", "reference"):
            assert estonian[key] == translation.gettext(english[key])


def test_no_template_has_words_outside_a_translation_tag():
    markup = r"(?s){% blocktranslate.*?endblocktranslate %}|{% block bodyclass[^\n]*"
    markup += r"|{% comment %}.*?{% endcomment %}|{#.*?#}|{%.*?%}|{{.*?}}|<[^>]*>"
    paths = [*ROOT.glob("templates/**/*.html"), *ROOT.glob("udr_integration/templates/**/*.html")]
    text = " ".join(re.sub(markup, " ", path.read_text()) for path in paths)
    # The language switch names each language in that language.
    assert re.findall(r"[^\W\d]+", text) == ["English", "Eesti", "keeles"]


def test_buttons_errors_and_the_check_speak_estonian(desk):
    response = desk.post({}, HTTP_ACCEPT_LANGUAGE="et")
    assert "Digiregistratuuri ei avatud" in words(response)
    with translation.override("et"):
        assert words(desk.draw(SEARCH)) == "Broneeri digiregistratuuris"
        assert "Sertifikaadid" in command("udr_check")
