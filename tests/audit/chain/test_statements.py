"""Every value reaches Django's cursor as a parameter, on every database."""

import pytest

from tests.support.leaks import leaked

pytestmark = pytest.mark.slow


def test_clicks_of_any_user_for_any_patient_run_the_same_texts(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 6", "UDR_MAX_CALLS = 2")
    output = on.run("""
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
            assert answers == [303, *["connection_lost"] * 3, *["paused"] * 2, *["rate_limited"] * 2], answers
            return texts

        first, second = texts_of("38001085718", "60001019906"), texts_of("D00002", "39901012239")
        assert first == second, first ^ second
        print(*first)
    """)
    assert "udr_integration_auditlink" in output
    assert not leaked(output, "38001085718", "60001019906", "D00002", "39901012239", "Šuslik")


@pytest.mark.parametrize("on", ["postgresql"], indirect=True)
@pytest.mark.parametrize(
    "harm",
    [
        "DROP FUNCTION udr_integration_append_v1",
        "REVOKE ALL ON FUNCTION udr_integration_append_v1 FROM PUBLIC; SET ROLE pg_write_all_data",
    ],
    ids=["missing", "forbidden"],
)
def test_without_the_function_python_appends_and_the_system_log_says_so(on, harm):
    output = on.run(f"""
        click = desk("D00001")
        with connection.cursor() as cursor:
            cursor.execute("GRANT SELECT ON ALL TABLES IN SCHEMA public TO pg_write_all_data")
            cursor.execute({harm!r})
        assert click() == 303
        call_command("udr_audit_verify")
    """)
    assert "udr_integration_append_v1 is missing or may not be run" in output


def test_a_hosts_test_case_clicks_without_migrations_and_without_a_warning(on):
    on.add(
        "settings.py",
        'DATABASES["default"]["TEST"] = {"MIGRATE": False}',
    )
    on.add(
        "test_click.py",
        """
        from cast import *
        from django.test import TestCase

        class Click(TestCase):
            def test_it(self):
                configure(), make_patient()
                with self.assertNoLogs("udr_integration", "WARNING"):
                    self.assertEqual(desk("D00001")(), 303)
                self.assertEqual(events(), ["Sandbox"])
        """,
    )
    assert "Ran 1 test" in on.python("-m", "django", "test", "test_click", "--noinput")
