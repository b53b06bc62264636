"""A signed-in user for whom a test can render a tag and press its button."""

from django.template import RequestContext, Template
from django.test import Client, RequestFactory

from . import parse

SEARCH = "{% udr_search_button patient %}"
REFERRAL = "{% udr_referral_button referral %}"


class Desk:
    def __init__(self, user, **objects):
        self.user = user
        self.objects = objects
        self.client = Client(enforce_csrf_checks=True)
        self.client.force_login(user)
        self.client.cookies["csrftoken"] = "c" * 32

    def draw(self, source=SEARCH, **objects):
        request = RequestFactory().get("/patients/1/")
        request.META["CSRF_COOKIE"] = "c" * 32
        request.user = type(self.user).objects.get(pk=self.user.pk)
        context = RequestContext(request, self.objects | objects)
        return Template("{% load udr_tags %}" + source).render(context)

    def fields(self, source=SEARCH, **objects):
        (form,) = parse(self.draw(source, **objects)).forms
        return dict(form.form_values())

    def post(self, fields, **extra):
        return self.client.post("/udr/launch/", fields, **extra)

    def press(self, source=SEARCH, **objects):
        return self.post(self.fields(source, **objects))
