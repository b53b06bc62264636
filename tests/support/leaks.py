"""Looking for a secret in whatever a tool has kept."""

import base64
import json


def leaked(text, *secrets):
    """Those that stand in the text: as they are, JSON-escaped, in hex or in base64."""
    return [secret for secret in secrets if any(form in text for form in _forms(secret))]


def _forms(secret):
    data = secret.encode()
    forms = [secret, json.dumps(secret)[1:-1], data.hex(), data.hex().upper()]
    for skipped in range(3):  # Its base64 depends on where in a longer text it starts.
        rest = data[skipped:]
        forms.append(base64.b64encode(rest[: len(rest) // 3 * 3]).decode())
    return forms
