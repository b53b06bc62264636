"""What `tests/hosts/test_simultaneous_admins.py` runs in its hosts."""

import time

from cast import in_thread, prepare, signed_in
from django.contrib.auth.models import User
from django.db.models.signals import pre_save
from lxml import html

from udr_integration.models import XRoadConfiguration


def two_at_once():
    sandbox = prepare()
    LIST = "/admin/udr_integration/xroadconfiguration/"
    admins = [signed_in(User.objects.create_superuser(name)) for name in "ab"]
    # Without a lock, both have read before either writes.
    pre_save.connect(lambda **_: time.sleep(0.3), weak=False)

    def at_once(*posts):
        running = [
            in_thread(lambda admin=admin, post=post: admin.post(*post).status_code)
            for admin, post in zip(admins, posts, strict=True)
        ]
        return sorted(each.result() for each in running)

    url = f"{LIST}{XRoadConfiguration.objects.get().pk}/change/"
    (form,) = html.fromstring(admins[0].get(url).content).xpath(
        "//*[@id='xroadconfiguration_form']"
    )
    fields = dict(form.form_values())
    assert at_once((url, fields | {"name": "A"}), (url, fields | {"timeout_seconds": 9})) == [
        200,
        302,
    ]

    spare = sandbox.configuration_fields() | {"is_active": False}
    one, two = (XRoadConfiguration.objects.create(**spare).pk for _ in range(2))
    assert at_once([f"{LIST}{one}/switch/"], [f"{LIST}{two}/switch/"]) == [302, 302]
    assert XRoadConfiguration.objects.get(is_active=True).pk in (one, two)

    XRoadConfiguration.objects.update(security_server_url="https://xtee.invalid/")
    make = [f"{LIST}{one}/certificates/"]
    admins[0].post(*make)
    assert at_once(make, make) == [200, 302]
