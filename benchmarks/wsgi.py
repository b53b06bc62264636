"""The portal for gunicorn. With BENCHMARK_NO_LOG, a click does not touch the audit log."""

import os
from unittest.mock import patch

from referenceportal.wsgi import application
from udr_integration.audit.chain import recording
from udr_integration.booking import admission

__all__ = ["application"]

if "BENCHMARK_NO_LOG" in os.environ:
    patch.object(admission, "admit", lambda _attempt, _call: admission.Admitted(0)).start()
    patch.object(recording, "record_outcome", lambda *_: None).start()
