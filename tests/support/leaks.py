"""Searches a monitoring tool's output for secrets."""

import base64
import json


def leaked(text, *secrets):
    """Return the secrets that occur in the text: plain, JSON-escaped, in hex or in base64."""
    return [secret for secret in secrets if any(form in text for form in _forms(secret))]


def _forms(secret):
    data = secret.encode()
    forms = [secret, json.dumps(secret)[1:-1], data.hex(), data.hex().upper()]
    for skipped in range(3):  # A secret's base64 form depends on its position in the longer text.
        rest = data[skipped:]
        forms.append(base64.b64encode(rest[: len(rest) // 3 * 3]).decode())
    return forms
