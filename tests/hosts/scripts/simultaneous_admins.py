"""The script that `tests/hosts/test_simultaneous_admins.py` runs in its host."""

import time

from cast import in_thread, prepare, signed_in
from django.contrib.auth.models import User
from django.db import connections
from django.db.models.signals import pre_save
from lxml import html

from tests.support.setup import ADMIN, UNREACHABLE, form
from udr_integration.connection.check import wsdl_step
from udr_integration.models import XRoadConfiguration


def two_at_once():
    sandbox = prepare()
    admins = [signed_in(User.objects.create_superuser(name)) for name in "ab"]
    # Delay each save, so that without a lock both admins would read before either one writes.
    pre_save.connect(lambda **_: time.sleep(0.3), weak=False)

    def at_once(*posts):
        running = [
            in_thread(lambda admin=admin, post=post: admin.post(*post).status_code)
            for admin, post in zip(admins, posts, strict=True)
        ]
        return sorted(each.result() for each in running)

    url = f"{ADMIN}{XRoadConfiguration.objects.get().pk}/change/"
    page = html.fromstring(admins[0].get(url).content)
    fields = dict(page.get_element_by_id("xroadconfiguration_form").form_values())
    statuses = at_once((url, fields | {"name": "A"}), (url, fields | {"timeout_seconds": 9}))
    assert statuses == [200, 302]

    spare = sandbox.configuration_fields() | {"is_active": False}
    one, two = (XRoadConfiguration.objects.create(**spare).pk for _ in range(2))
    assert at_once([f"{ADMIN}{one}/switch/"], [f"{ADMIN}{two}/switch/"]) == [302, 302]
    assert XRoadConfiguration.objects.get(is_active=True).pk in (one, two)

    XRoadConfiguration.objects.update(security_server_url=UNREACHABLE)
    make = [f"{ADMIN}{one}/certificates/"]
    admins[0].post(*make)
    assert at_once(make, make) == [200, 302]

    XRoadConfiguration.objects.all().delete()
    add = (f"{ADMIN}add/", form())
    assert at_once(add, add) == [302, 302]
    assert XRoadConfiguration.objects.count() == 1

    _write_during_the_check_after_a_save(admins[0], sandbox)


def _write_during_the_check_after_a_save(admin, sandbox):
    """Check that another connection sees the save, and can change the row, during the check."""
    connections.settings["default"]["ATOMIC_REQUESTS"] = True
    saved = XRoadConfiguration.objects.filter(security_server_url=sandbox.url)
    renamed = []
    get_wsdl = wsdl_step.get_wsdl

    def rename_and_get_wsdl(*arguments):
        renamed.append(in_thread(lambda: saved.update(name="Renamed")).result(timeout=10))
        return get_wsdl(*arguments)

    wsdl_step.get_wsdl = rename_and_get_wsdl
    url = f"{ADMIN}{XRoadConfiguration.objects.get().pk}/change/"
    admin.post(url, form(security_server_url=sandbox.url), follow=True)
    assert renamed == [1]
