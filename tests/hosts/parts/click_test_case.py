"""A test that a host might write for Django's test runner."""

from cast import desk, events, prepare
from django.test import TestCase


class Click(TestCase):
    def test_it(self):
        prepare()
        with self.assertNoLogs("udr_integration", "WARNING"):
            assert desk("D00001")() == 303
        assert events() == ["Sandbox"]
