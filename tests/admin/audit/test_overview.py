"""Each figure of the overview leads to just its records."""

import pytest

from tests.support import parse
from udr_integration.admin.audit.overview import bar_chart
from udr_integration.audit.dates import today

OVERVIEW = "/admin/udr_integration/loginrequest/overview/"
PERIOD = {"since": "1.3.2026", "until": "3.3.2026", "organization": "1"}


@pytest.fixture
def log(add):
    def ours(when, error="", username="anu", **fields):
        return add(when, error, username, organization_code="1", **fields)

    add("2026-03-01T10:00", "timeout", "anu", organization_code="2")
    ours("2026-02-28T21:59", "timeout")
    ours("2026-03-03T22:00", None)
    return {
        "a": ours("2026-02-28T22:00"),
        "b": ours("2026-03-01T21:59", "timeout"),
        "c": ours("2026-03-01T22:00", "unreachable", "anu.kask", staff_name="anu"),
        "d": ours("2026-03-02T10:00", None, "38001085718"),
        "e": ours("2026-03-02T11:00", "timeout", "Kask (anu)"),
    }


def follow(auditor, page, table):
    """Map each row's label to the records behind its link, and check the row's count."""
    found = {}
    for row in parse(page).xpath(f"//table[@id='{table}']//tr"):
        (link,) = row.iter("a")
        rows = auditor.get(link.get("href"), follow=True).context["rows"]
        assert len(rows) == int(row.findtext("td"))
        found[link.text] = {attempt.seq for attempt in rows}
    return found


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("udr-days", {"01.03.2026": "ab", "02.03.2026": "cde", "03.03.2026": ""}),
        (
            "udr-causes",
            {
                "Digiregistratuur did not answer in time.": "be",
                "The clinic's security server could not be reached.": "c",
                "Outcome unknown": "d",
            },
        ),
        ("udr-users", {"anu": "ab", "anu.kask": "c", "38001085718": "d", "Kask (anu)": "e"}),
    ],
)
def test_a_figure_leads_to_just_its_records(auditor, log, table, expected):
    found = follow(auditor, auditor.get(OVERVIEW, PERIOD), table)
    assert found == {label: {log[name] for name in names} for label, names in expected.items()}


def test_a_bar_leads_where_its_row_does_and_no_url_names_a_user(auditor, log):
    page = parse(auditor.get(OVERVIEW, PERIOD))
    assert page.xpath("//figure//svg//@href") == page.xpath("//table[@id='udr-days']//@href")
    (total,) = page.xpath("//figcaption//@href")
    assert len(auditor.get(total, follow=True).context["rows"]) == len(log)
    for url in page.xpath("//table[@id='udr-users']//@href"):
        both = url + auditor.get(url)["Location"]
        assert "anu" not in both
        assert "38001085718" not in both


def test_usernames_that_differ_only_in_case_each_lead_to_their_own_figure(auditor, add):
    for username in ("anu", "Anu", "Anu"):
        add(username=username, organization_code="1")
    found = follow(auditor, auditor.get(OVERVIEW, PERIOD), "udr-users")
    assert sum(len(records) for records in found.values()) == 3


def test_days_are_right_in_a_time_zone_that_is_half_an_hour_off(auditor, add, settings):
    settings.TIME_ZONE = "Asia/Kolkata"
    before, after = (add(f"2026-03-01T18:{minute}", organization_code="1") for minute in (29, 30))
    found = follow(auditor, auditor.get(OVERVIEW, PERIOD), "udr-days")
    assert found == {"01.03.2026": {before}, "02.03.2026": {after}, "03.03.2026": set()}


@pytest.mark.parametrize("url", ["records/?cause=nonsense", "records/?since=x", "records/999/"])
def test_a_wrong_link_is_not_the_whole_log(auditor, log, url):
    assert auditor.get(OVERVIEW + url).status_code == 404


def test_the_chart_has_a_labelled_scale(auditor, log):
    page = parse(auditor.get(OVERVIEW, PERIOD))
    assert page.find_class("udr-scale")[0].text_content().split() == ["4", "2", "0"]
    assert page.xpath("//figure//rect/@height") == ["50", "75", "0"]


@pytest.mark.parametrize(
    ("highest", "top"), [(0, 2), (1, 2), (7, 8), (10, 10), (11, 20), (95, 100), (1234, 2000)]
)
def test_the_scale_ends_at_a_round_number(highest, top):
    assert bar_chart({today(): highest}).scale == [top, top // 2, 0]
