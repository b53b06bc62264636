"""Every value reaches Django's cursor as a parameter, on every database."""

import pytest

from tests.support.hosts import PARTS
from tests.support.leaks import leaked


def test_clicks_of_any_user_for_any_patient_run_the_same_texts(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 6", "UDR_MAX_CALLS = 2")
    output = on.run("statements.same_texts")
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
    output = on.run("statements.without_the_function", harm)
    assert "udr_integration_append_v1 is missing or may not be run" in output


def test_a_hosts_test_case_clicks_without_migrations_and_without_a_warning(on):
    on.add("settings.py", 'DATABASES["default"]["TEST"] = {"MIGRATE": False}')
    on.add("test_click.py", PARTS / "click_test_case.py")
    assert "Ran 1 test" in on.manage("test", "test_click", "--noinput")
