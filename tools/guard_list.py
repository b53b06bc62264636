"""Lists the safety checks that `make guards` disables, and the tests that must then fail."""

from typing import NamedTuple


class Guard(NamedTuple):
    file: str  # This path is relative to `udr_integration/`.
    code: str
    disabled: str  # This text replaces the code to disable the guard.
    tests: str


CLICK = "tests/web/test_click.py"
FUNCTIONS = "tests/booking/test_functions.py"
SIGN_IN = "tests/web/test_sign_in.py"
RENEWALS = "tests/admin/configuration/test_renewals.py"
REPLIES = "tests/xroad/test_replies.py"
TLS_SESSIONS = "tests/xroad/test_tls_sessions.py"
SCOPE = "tests/admin/audit/test_scope.py"
DISCLOSURES = "tests/admin/audit/test_disclosures.py"
PRIVACY = "tests/admin/audit/test_privacy.py"
DAMAGED_LOG = "tests/admin/audit/test_damaged_log.py"
WHOLE_ANSWERS = "tests/audit/export/test_whole_answers.py"
VERIFICATION = "tests/audit/integrity/test_verification_page.py"
FINDINGS = "tests/audit/integrity/test_findings.py"
ARCHIVING = "tests/audit/integrity/test_archiving.py"

GUARDS = {
    # Who may click.
    "permission": Guard(
        "booking/permissions.py", "if not context.has_permission:", "if False:", CLICK
    ),
    "per-patient rule": Guard(
        "booking/permissions.py",
        "not context.adapter.may_book_for(subject.patient)",
        "False",
        CLICK,
    ),
    "own session": Guard(
        "booking/permissions.py", "if context.impersonator:", "if False:", FUNCTIONS
    ),
    "CSRF": Guard("web/clicks.py", "            require_csrf(request)", "            pass", CLICK),
    "navigation": Guard("web/clicks.py", "if _is_sent_by_script(request)", "if False", FUNCTIONS),
    "user binding": Guard("web/references.py", "if self.user_key not in", "if False and", CLICK),
    "expiry": Guard(
        "web/references.py", "time.time() - self.made_at > conf.button_max_age", "False", CLICK
    ),
    "the patient shown": Guard(
        "booking/launch_request.py",
        "if self.digest and not",
        "if False and not",
        "tests/web/test_record_changed.py",
    ),
    "codes that a host's page showed": Guard(
        "booking/launch_request.py",
        "if shown is not NOT_GIVEN and",
        "if False and",
        "tests/booking/test_shown_codes.py",
    ),
    "each button's own form": Guard(
        "web/widgets.py",
        "prefix = token_hex(8)",
        'prefix = "0" * 16',
        "tests/templatetags/test_tags.py",
    ),
    "the way back": Guard(
        "web/way_back.py",
        "not url_has_allowed_host_and_scheme(url, request.get_host())",
        "False",
        SIGN_IN,
    ),
    "the page after sign-in": Guard(
        "web/way_back.py",
        " or not url_has_allowed_host_and_scheme(page, allowed_hosts=None)",
        "",
        SIGN_IN,
    ),
    # No record, no token.
    "record before request": Guard(
        "booking/admission.py", "Refused(attempt.message_id, unrecorded)", "Admitted(0)", CLICK
    ),
    "record committed": Guard(
        "booking/admission.py", "writer.require_no_transaction()", "pass", CLICK
    ),
    "outcome before redirect": Guard(
        "booking/sequence.py",
        "is_recorded=False, error=unrecorded",
        "is_recorded=False, url=url",
        CLICK,
    ),
    # The limits.
    "rate limit": Guard(
        "booking/admission.py",
        "                RateLimit(attempt.actor),",
        "",
        "tests/limits/test_rate_limit.py",
    ),
    "circuit breaker": Guard(
        "booking/admission.py",
        "CircuitBreaker(fingerprint),",
        "",
        "tests/limits/test_circuit_breaker.py",
    ),
    "concurrency limit": Guard(
        "booking/admission.py",
        "ConcurrencyLimit(fingerprint),",
        "",
        "tests/limits/test_concurrency_limit.py",
    ),
    # The call and its reply.
    "origin": Guard("digiregistratuur/portal.py", "origin not in origins", "False", REPLIES),
    "reply's id": Guard(
        "xroad/replies.py", "    _require_our_id(envelope, message_id)\n", "", REPLIES
    ),
    "reply's hash": Guard(
        "xroad/replies.py", "    _require_our_hash(envelope, sent)\n", "", REPLIES
    ),
    "reply's patient": Guard(
        "digiregistratuur/body.py", "for code in echoed", "for code in ()", REPLIES
    ),
    "renewed client certificate": Guard(
        "xroad/tls.py", "hashlib.sha256(certificate + key).digest()", 'b""', TLS_SESSIONS
    ),
    "TLS session's age": Guard(
        "xroad/tls_sessions.py",
        " and time.time() < session.usable_until",
        "",
        TLS_SESSIONS,
    ),
    "TLS session's leak": Guard(
        "xroad/tls_sessions.py", " or self._calls_until_next_session > 0", "", TLS_SESSIONS
    ),
    "only the uploaded certificate": Guard(
        "xroad/tls.py",
        ' if "truststore" not in each.__module__',
        "",
        "tests/xroad/test_patched_ssl.py",
    ),
    "WSDL without a DOCTYPE": Guard(
        "xroad/wsdl/document.py",
        "if safe_xml.has_doctype(root)",
        "if False",
        "tests/digiregistratuur/test_wsdl_comparison.py",
    ),
    # What an admin cannot undo by accident.
    "another admin's change": Guard(
        "admin/configuration/edit_conflicts.py",
        "        if at_risk:",
        "        if False:",
        "tests/admin/configuration/test_edit_conflicts.py",
    ),
    "a service that changed after the preview": Guard(
        "services/changes.py", "    if edited:", "    if False:", "tests/services/test_admin.py"
    ),
    "a service's code": Guard(
        "admin/configuration/service_list.py",
        'fields if obj is None else (*fields, "code")',
        "fields",
        "tests/services/test_admin.py",
    ),
    "another clinic's configuration": Guard(
        "admin/configuration/activation.py",
        "raise OthersConfiguration",
        "pass",
        "tests/admin/configuration/test_activation.py",
    ),
    "the check before a switch": Guard(
        "admin/configuration/connection_pages.py",
        "if worst_of(steps) is Status.FAIL:",
        "if False:",
        "tests/admin/configuration/test_activation.py",
    ),
    "the settings that were checked": Guard(
        "admin/configuration/activation.py",
        "raise ChangedSinceCheck",
        "pass",
        "tests/admin/configuration/test_activation.py",
    ),
    "the check after a save": Guard(
        "admin/configuration/model_admin.py",
        "if saved.is_active:",
        "if False:",
        "tests/admin/configuration/test_saving.py",
    ),
    "a duplicate configuration": Guard(
        "admin/configuration/duplicates.py",
        "raise AlreadyAdded(stored)",
        "pass",
        "tests/admin/configuration/test_saving.py",
    ),
    "a server certificate that may be in use": Guard(
        "connection/server_trust.py", "return Usage.UNKNOWN", "return Usage.UNUSED", RENEWALS
    ),
    "the last server certificate": Guard(
        "connection/server_trust.py", "raise LastTrusted", "pass", RENEWALS
    ),
    "the next client certificate": Guard(
        "connection/client_certificates.py", "raise AlreadyMade(waiting)", "pass", RENEWALS
    ),
    "a workbook's unpacked size": Guard(
        "services/workbook.py",
        "member.read(room + 1)",
        "member.read()",
        "tests/services/test_published_forms.py",
    ),
    # What reaches logs and error reports.
    "a traceback's variables": Guard(
        "xroad/tracebacks.py",
        "traceback.clear_frames(error.__traceback__)",
        "pass",
        "tests/errors/test_leaks.py",
    ),
    "a host's exception": Guard(
        "errors/catching.py",
        "error if settings.DEBUG else None",
        "error",
        "tests/errors/test_debug.py",
    ),
    "the posted term": Guard("admin/audit/privacy.py", "request.POST = masked", "pass", PRIVACY),
    "an exception's text": Guard("admin/audit/privacy.py", "or settings.DEBUG", "or True", PRIVACY),
    "a page's variables": Guard("admin/audit/base.py", "        @hides_variables\n", "", PRIVACY),
    "a download's variables": Guard(
        "admin/audit/privacy.py", "        clear_variables(error)", "        pass", PRIVACY
    ),
    # Whose records an auditor sees.
    "a clinic's rows": Guard(
        "audit/review/scope.py",
        "rows.filter(organization_code__in=self.organizations)",
        "rows",
        SCOPE,
    ),
    "a clinic's events": Guard("audit/review/scope.py", ".filter(owned)", "", SCOPE),
    "each clinic is told": Guard(
        "audit/review/readings.py", "elif organization not in told:", "elif False:", DISCLOSURES
    ),
    "another clinic's term": Guard(
        "audit/review/readings.py",
        "selection.filter.naming_nobody()",
        "selection.filter",
        DISCLOSURES,
    ),
    "a narrowed question": Guard(
        "audit/review/readings.py",
        "selection.scope.is_narrowed and names_someone",
        "False",
        DISCLOSURES,
    ),
    # What the log and its archives prove.
    "loaddata": Guard(
        "audit/models.py",
        "_as_dumped(stored) != _as_dumped(instance)",
        "False",
        "tests/audit/test_loaddata.py",
    ),
    "a damaged record is marked": Guard(
        "audit/review/damage.py", "not damage_in(record) and ", "", DAMAGED_LOG
    ),
    "a damaged outcome is marked": Guard(
        "audit/review/damage.py", " | bad_outcomes", "", DAMAGED_LOG
    ),
    "whole export": Guard(
        "audit/export/__init__.py", "store.first() != first", "False", WHOLE_ANSWERS
    ),
    "archive's owner": Guard(
        "audit/integrity/verifier.py",
        "segment.end not in ends and not is_live",
        "False",
        WHOLE_ANSWERS,
    ),
    "no damaged archive is read out": Guard(
        "audit/integrity/segments.py",
        "    if segment.breaks:\n        raise",
        "    if False:\n        raise",
        WHOLE_ANSWERS,
    ),
    "a failure stays": Guard(
        "audit/integrity/verification_history.py",
        "last_pass = run\n",
        "last_pass, findings = run, {}\n",
        VERIFICATION,
    ),
    "only an explained break is known": Guard(
        "admin/audit/verification.py",
        " and verification_history.read().explanations_of(verdict.finding)",
        "",
        FINDINGS,
    ),
    "an event fits an archive's line": Guard(
        "audit/chain/event_size.py", "while longest and not", "while False and not", ARCHIVING
    ),
    "no finding is cut from an event": Guard(
        "audit/integrity/archiving.py", "not event_size.fits_a_line(details)", "False", FINDINGS
    ),
    "a failure outlives archiving": Guard(
        "audit/integrity/archiving.py", "if failures:", "if False:", VERIFICATION
    ),
    "a run is recorded once": Guard(
        "audit/integrity/verification_history.py",
        "lambda: is_recorded(run_id)",
        "lambda: False",
        VERIFICATION,
    ),
    "a rewriting behind a break": Guard(
        "audit/integrity/segments.py", "before, each.content]", "each.content]", FINDINGS
    ),
    "the right to explain": Guard(
        "admin/audit/verification.py", "if not context.may_explain:", "if False:", FINDINGS
    ),
    "another clinic's stored record": Guard(
        "admin/audit/stored_record.py", "raise Http404", "pass", FINDINGS
    ),
    "no break is archived": Guard(
        "audit/integrity/archiving.py", "each.first_in_doubt <= last", "False", ARCHIVING
    ),
    "no archive is overwritten": Guard(
        "audit/integrity/archiving.py", "exist_ok=False", "exist_ok=True", ARCHIVING
    ),
    # The feed.
    "feed follows the chain": Guard(
        "monitoring/audit_feed.py",
        "record.seq != position.seq + 1 or record.previous != position.hash",
        "False",
        "tests/monitoring/test_feed.py",
    ),
    "feed reaches the newest record": Guard(
        "monitoring/audit_feed.py",
        "if position != head:",
        "if False:",
        "tests/monitoring/test_feed.py",
    ),
    "feed beside an archive run": Guard(
        "monitoring/audit_feed.py",
        "record.seq < store.first()",
        "False",
        "tests/monitoring/test_feed.py",
    ),
}
