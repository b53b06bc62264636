"""Reads the code blocks of the manual, so that tests can run them as they are printed."""

import re

from . import ROOT


def sections(page):
    text = (ROOT / "docs" / f"{page}.md").read_text()
    parts = re.split(r"(?m)^##+ (.*)\n", text)
    blocks = (re.findall(r"(?s)```\w+\n(.*?)```", part) for part in parts[2::2])
    return dict(zip(parts[1::2], blocks, strict=True))


def recipes(page, heading):
    return sections(page)[heading]
