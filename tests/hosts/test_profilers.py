"""W005 beside the real django-silk and Elastic APM: it warns just when they keep the login URL."""

import pytest

from tests.support.hosts import START

WARNINGS = """
from django.core.checks import run_checks
warnings = [each.msg for each in run_checks() if each.id == "udr_integration.W005"]
"""


@pytest.mark.parametrize(
    ("setting", "is_kept"),
    [
        ("", True),
        ("UDR_HANDOFF_PAGE = True", True),
        ("SILKY_IGNORE_PATHS = ['/udr/launch/']", False),
        ("SILKY_INTERCEPT_FUNC = lambda request: not request.path.startswith('/udr/')", False),
    ],
)
def test_silk(host, setting, is_kept):
    host.add("settings.py", 'INSTALLED_APPS += ["silk"]', setting)
    host.add("settings.py", 'MIDDLEWARE.insert(0, "silk.middleware.SilkyMiddleware")')
    host.start_with = START + WARNINGS
    host.run(f"""
        from silk.models import Response
        assert desk("D00001")() in (200, 303)
        kept = [each for each in Response.objects.all() if "?token=" in each.encoded_headers + each.raw_body_decoded.decode()]
        assert bool(kept) == bool(warnings) == {is_kept}, (kept, warnings)
        assert all("'/udr/launch/' to SILKY_IGNORE_PATHS" in text for text in warnings)
    """)


@pytest.mark.parametrize(
    ("setting", "is_kept"),
    [
        ("", True),
        ("UDR_HANDOFF_PAGE = True", False),
        ("ELASTIC_APM['SANITIZE_FIELD_NAMES'] = ['*token*', 'Locat*']", False),
        ("os.environ['ELASTIC_APM_CAPTURE_HEADERS'] = 'false'", False),
    ],
)
def test_elastic_apm(host, setting, is_kept):
    host.add(
        "kept.py",
        """
        from elasticapm.transport.http_base import HTTPTransportBase
        events = []

        class InMemory(HTTPTransportBase):
            def queue(self, event_type, data, flush=False):
                events.append(self._process_event(event_type, data) if data else None)
            def start_thread(self, pid=None):
                pass
            def close(self):
                pass
        """,
    )
    host.add(
        "settings.py",
        """
        INSTALLED_APPS += ["elasticapm.contrib.django"]
        ELASTIC_APM = {
            "SERVICE_NAME": "clinic",
            "SERVER_URL": "http://127.0.0.1:1",
            "TRANSPORT_CLASS": "kept.InMemory",
            "CLOUD_PROVIDER": "none",
            "CENTRAL_CONFIG": False,
            "METRICS_INTERVAL": "0s",
        }
        """,
        setting,
    )
    host.start_with = START + WARNINGS
    host.run(f"""
        import kept
        assert desk("D00001")() in (200, 303)
        assert "launch_view" in str(kept.events)
        assert ("?token=" in str(kept.events)) == bool(warnings) == {is_kept}, warnings
        assert all("SANITIZE_FIELD_NAMES" in text and "UDR_HANDOFF_PAGE" in text for text in warnings)
    """)
