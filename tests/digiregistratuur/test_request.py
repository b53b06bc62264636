import re
import uuid

import pytest
from lxml import etree

from tests.support import ROOT
from tests.support.processes import run_python
from tests.support.servers import PATIENT, STAFF, URL, client_for, http
from udr_integration.digiregistratuur import (
    Client,
    Filters,
    Organization,
    Patient,
    Referral,
    Representer,
)
from udr_integration.xroad import InvalidValue, SecurityServer, Subsystem, UdrError


def sent(server, staff=STAFF, patient=PATIENT, **options):
    client_for(server.url).login_url(staff, patient, **options)
    return etree.fromstring(server.requests[-1])


def fields(element):
    """Return the path, attributes and text of every element, in order."""
    return [
        (
            [ancestor.tag for ancestor in each.iterancestors()],
            each.tag,
            dict(each.attrib),
            (each.text or "").strip(),
        )
        for each in element.iter(etree.Element)
    ]


@pytest.fixture
def specification(shared):
    text = (shared / "spec" / "udr-login-interface.et.md").read_text().replace("```", "")
    # The specification's text was damaged in a conversion. These replacements repair it.
    text = re.sub(r"<xro:(id|userId)\?>", r"<xro:\1>?", text).replace("</ur1>", "</url>")
    text = re.sub(
        r"</ns2:legacyLoginPaisResponse>\s*</soap:Body>\s*</soap:Envelope>\s*</request>", "", text
    )
    return text.replace("x-\nroad", "x-road")


@pytest.mark.parametrize("number", range(4))
def test_the_specifications_requests_are_sent_field_for_field(specification, server, number):
    found = re.findall("<soapenv:Envelope.*?</soapenv:Envelope>", specification, re.DOTALL)
    shown = etree.fromstring(found[number])
    staff, patient, referral = (
        [field.text for field in shown.iterfind(f".//{group}/*")]
        for group in ("representer", "represented", "paisSession")
    )
    # The specification shows the two children in both orders.
    for session in shown.iterfind(".//paisSession"):
        session[:] = sorted(session.iterfind("*"), key=lambda field: field.tag)
        referral = [field.text for field in session]
    server.answer = lambda sent: http("")
    client = Client(
        SecurityServer(server.url),
        Subsystem("ee-dev", "GOV", "70009770", "tis-misp2"),
        Organization(*staff[4:], check_code=False),
    )
    with pytest.raises(UdrError, match="bad_reply"):
        client.login_url(
            Representer(staff[0], *staff[2:4], check_code=False),
            Patient(*patient, check_code=False),
            referral=Referral(*referral) if referral else None,
            message_id="?",
        )
    ours = etree.fromstring(server.requests[0])
    assert fields(ours[1]) == fields(shown.find("{*}Body"))
    if (user := shown.find(".//{*}userId")) is not None:
        user.text = f"EE{staff[0]}"
        assert fields(ours[0]) == fields(shown.find("{*}Header"))


@pytest.mark.parametrize(
    ("number", "token"),
    [(0, "421f6269413e34d2716d7a83c6ab9e8d"), (1, "1c80ebb051b35e7918d71cbf9a8fecb6")],
)
def test_the_specifications_replies_give_their_urls(specification, server, number, token):
    reply = re.findall("<soap:Envelope.*?</soap:Envelope>", specification, re.DOTALL)[number]
    client = client_for(server.url, origins=())
    patient = Patient("35108040331", check_code=False)
    server.answer = lambda sent: http(reply)
    with pytest.raises(UdrError, match="reply_mismatch"):  # The reply has another request's hash.
        client.login_url(STAFF, patient, message_id="?")
    server.answer = lambda sent: http(re.sub("(?s)<xro:requestHash.*requestHash>", "", reply))
    url = client.login_url(STAFF, patient, message_id="?")
    assert url == f"https://dr.test.digilugu.ee/externaltokenlogin?token={token}"


def test_the_headers_are_valid_by_xroads_schema(shared, server):
    schema = etree.XMLSchema(file=str(shared / "conformance" / "x-road" / "xroad.xsd"))
    header = sent(server)[0]
    names = [etree.QName(each).localname for each in header]
    assert names == ["client", "service", "id", "userId", "protocolVersion"]
    assert all(schema.validate(each) for each in header), schema.error_log


def test_the_body_is_valid_by_the_sandboxs_wsdl(server):
    """Validate the body against the sandbox's WSDL, which was written apart from the client's."""
    wsdl = etree.parse(ROOT / "udr_integration" / "sandbox" / "service.wsdl")
    schema = etree.fromstring(etree.tostring(wsdl.find(".//{*}schema")))
    etree.XMLSchema(schema).assertValid(sent(server, referral=Referral("1", "1.2"))[1][0])


def test_each_request_has_a_fresh_uuid(server):
    first, second = (uuid.UUID(sent(server).findtext(".//{*}id")) for _ in range(2))
    assert first != second


def test_a_worker_code_has_its_own_oid_and_no_user_id(server):
    message = sent(server, Representer(" d01234 "))
    assert message.findtext(".//code") == "D01234"
    assert message.findtext(".//codeSystem") == "1.3.6.1.4.1.28284.6.2.4.9"
    assert message.find(".//{*}userId") is None


def test_names_stay_text_and_a_missing_one_is_an_empty_element(server):
    message = sent(server, patient=Patient("60001019906", None, "<b>Ж & 李 ]]>"))
    assert [field.text or "" for field in message.find(".//represented")] == [
        *("60001019906", "", "<b>Ж & 李 ]]>")
    ]


def test_filters_are_appended_to_the_url(server):
    filters = Filters("aih009", "Harjumaa", 90006399)
    url = client_for(server.url).login_url(STAFF, PATIENT, filters=filters)
    assert url == f"{URL}&serviceCode=AIH009&county=Harju%20maakond&providerCode=90006399"


def test_filters_beside_a_referral_are_refused(server):
    with pytest.raises(InvalidValue, match="search_only"):
        sent(server, referral=Referral("1", "1.2"), filters=Filters("AKA001"))


def test_production_takes_no_unchecked_code(server):
    parts = (SecurityServer(server.url), Subsystem("EE", "COM", "1", "a"))
    client = Client(*parts, Organization("10000001", "A"), ["https://portal.invalid"])
    with pytest.raises(InvalidValue, match="test_only"):
        client.login_url(STAFF, Patient("1", check_code=False))
    assert not server.requests


def test_the_documented_plain_python_example_runs_without_django():
    manual = (ROOT / "docs" / "developers.md").read_text().split("## Without Django")[1]
    example = re.search("```python\n(.*?)```", manual, re.DOTALL)[1]
    script = f"import sys; sys.modules['django'] = None\n{example}\nprint(url)"
    output = run_python("-c", script, cwd=ROOT)
    assert re.fullmatch(r"http://127.0.0.1:\d+/externaltokenlogin\?token=\w+&county=\S+\n", output)
