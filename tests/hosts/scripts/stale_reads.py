"""The scripts that `tests/hosts/test_stale_reads.py` runs in its hosts."""

import shutil

from cast import desk, prepare, signed_in, warnings_of
from django.contrib.auth.models import User
from django.db import connection
from patients.models import Patient

from udr_integration import booking
from udr_integration.models import LoginRequest, XRoadConfiguration


def is_history_whole():
    click = desk("D00001")
    request = signed_in(User.objects.get()).get("/patients/1/").wsgi_request
    counts = []
    for _ in range(2):
        assert click() == 303
        counts += [
            len(booking.history(request, Patient.objects.get())),
            LoginRequest.objects.count(),
        ]
    return counts == [1, 1, 2, 2]


def cached(is_left_out, setting):
    prepare()
    warnings = warnings_of("W006")
    assert is_history_whole() == (not warnings) == is_left_out, warnings
    assert all(setting in text for text in warnings)


def lagging_replica():
    sandbox = prepare()
    import router

    click = desk("D00001")
    shutil.copy(connection.settings_dict["NAME"], "replica.sqlite3")
    router.ToReplica.is_on = True
    assert click() == 303
    XRoadConfiguration.objects.update(is_active=False)
    assert XRoadConfiguration.objects.using("replica").get().is_active
    assert [click() for _ in range(3)] == ["not_configured", "not_configured", "rate_limited"]
    assert len(sandbox.logins) == 1
