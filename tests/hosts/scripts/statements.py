"""The functions that `tests/audit/chain/test_statements.py` runs in a host project."""

from cast import desk, prepare
from django.core.management import call_command
from django.db import connection
from patients.models import Patient

from udr_integration.models import XRoadConfiguration


def same_texts():
    sandbox = prepare()

    def texts_of(name, code):
        Patient.objects.update(personal_code=code)
        XRoadConfiguration.objects.update(timeout_seconds=int(code[0]) + 10)
        click, texts, answers = desk(name), set(), []

        def keep(execute, sql, *rest):
            texts.add(sql)
            return execute(sql, *rest)

        with connection.execute_wrapper(keep):
            answers.append(click())
            sandbox.fail("disconnect")
            answers += [click() for _ in range(7)]
            sandbox.fail(None)
        assert answers == [303, *["connection_lost"] * 3, *["paused"] * 2, *["rate_limited"] * 2], (
            answers
        )
        return texts

    first, second = texts_of("38001085718", "60001019906"), texts_of("D00002", "39901012239")
    assert first == second, first ^ second
    print(*first)


def without_the_function(harm):
    prepare()
    click = desk("D00001")
    with connection.cursor() as cursor:
        cursor.execute("GRANT SELECT ON ALL TABLES IN SCHEMA public TO pg_write_all_data")
        cursor.execute(harm)
    assert click() == 303
    call_command("udr_audit_verify")
