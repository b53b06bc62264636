"""Runs web servers for the tests in `tests/browser`, until a test stops them."""

from cast import configure, make_nurse, make_patient, prepare, signed_in
from django.contrib.auth.models import User
from django.contrib.staticfiles.handlers import StaticFilesHandler
from django.core.management import call_command
from django.core.servers import basehttp
from django.core.wsgi import get_wsgi_application

from udr_integration.models import Service
from udr_integration.testing import press


def serve():
    call_command("check")
    session = signed_in(User.objects.create_superuser("D00001")).cookies["sessionid"].value
    basehttp.WSGIRequestHandler.log_message = lambda *_: None
    server = basehttp.ThreadedWSGIServer(("127.0.0.1", 0), basehttp.WSGIRequestHandler)
    server.set_app(StaticFilesHandler(get_wsgi_application()))
    print("Serving", server.server_port, session, flush=True)
    server.serve_forever()


def unconfigured():
    make_patient()
    serve()


def configured(fields):
    configure(**fields)
    serve()


def with_a_booking():
    configure()
    press(signed_in(make_nurse()), make_patient().get_absolute_url())
    serve()


def with_named_services(names):
    prepare()
    Service.objects.bulk_create(Service(code, name) for code, name in names.items())
    serve()


def with_services(*lists):
    prepare()
    for file in lists:
        call_command("udr_import_services", file)
    serve()
