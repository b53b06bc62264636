"""A WSGI application whose clicks hang at the step that the variable `STALL` names."""

import os
import time

from django.core.wsgi import get_wsgi_application

from tests.hosts.parts.sentry import start_sentry

start_sentry()
application = get_wsgi_application()

if os.environ["STALL"] == "while the outcome is stored":
    from udr_integration.audit.chain import recording

    recording.record_outcome = lambda *values: time.sleep(60)

if os.environ["STALL"] == "in a receiver":
    from udr_integration.signals import launch_finished

    launch_finished.connect(lambda **values: time.sleep(60), weak=False)
