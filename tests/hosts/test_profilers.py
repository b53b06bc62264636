"""Tests that W005 warns exactly when django-silk or Elastic APM would store the login URL."""

import pytest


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
    host.run("profilers.silk", is_kept)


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
    host.install("elasticapm.contrib.django")
    host.set(
        ELASTIC_APM={
            "SERVICE_NAME": "clinic",
            "SERVER_URL": "http://127.0.0.1:1",
            "TRANSPORT_CLASS": "tests.hosts.parts.apm_transport.InMemory",
            "CLOUD_PROVIDER": "none",
            "CENTRAL_CONFIG": False,
            "METRICS_INTERVAL": "0s",
        }
    )
    host.add("settings.py", setting)
    host.run("profilers.elastic_apm", is_kept)
