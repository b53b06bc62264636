"""Collects one patient's audit records into an extract that can be printed for the patient."""

from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.resources import files

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.dates import day_text, local, read_time, stored_time, time_text
from udr_integration.audit.integrity import archive_index, verification_history
from udr_integration.audit.integrity.archive_index import Archive
from udr_integration.audit.models import AuditEvent, LoginRequest
from udr_integration.audit.review import damage, readings
from udr_integration.audit.review.coverage import Coverage

from . import findings_notice, rows
from .archive_reader import ArchiveReader

_STYLESHEETS = ("page.css", "extract.css")
# The extract gets only these columns, so no template can show who the staff were.
_SHOWN = (
    "seq",
    "kind",
    "referral_code",
    "service_code",
    "county",
    "provider_code",
    "organization_code",
    "organization_name",
)


@dataclass(frozen=True, repr=False)
class Extract:
    coverage: Coverage
    attempts: list[LoginRequest]
    left_out: list[Archive]  # These archives overlap the period, but were not read.
    history: verification_history.History
    made_at: str

    @property
    def patient_code(self) -> str:
        return self.coverage.selection.filter.term

    @property
    def has_damage(self) -> bool:
        return any(attempt.is_damaged for attempt in self.attempts)

    @property
    def findings_notice(self) -> str:
        return findings_notice(self.history)

    @property
    def missing_periods(self) -> list[str]:
        """Return the period of each archive that the extract does not include.

        The extract tells the patient which periods are missing, because an archive's file name
        would mean nothing to a patient.
        """
        return [_period_of(archive) for archive in self.left_out]

    def as_file(self) -> bytes:
        """Render the extract as an HTML file that needs nothing from the server."""
        static = files("udr_integration") / "static" / "udr_integration"
        styles = "".join((static / name).read_text("utf-8") for name in _STYLESHEETS)
        values = {"extract": self, "styles": styles}
        return render_to_string("udr_integration/admin/extract_file.html", values).encode()


def make_extract(actor: Actor, coverage: Coverage, archived: ArchiveReader) -> Extract:
    """Return a patient's extract, and record in the log that it was made.

    The attempts are read from the given archives and from the live log.
    """
    selection = coverage.selection
    found = readings.record_disclosure(
        actor,
        AuditEvent.Action.VIEWED,
        selection,
        {"page": "extract", **archived.described()},
        rows.attempts(selection, archived),
    )
    attempts = [_attempt(row) for row in found]
    damage.mark_attempts(attempts)
    return Extract(
        coverage,
        attempts,
        left_out=archive_index.left_out(selection.bounds(), archived.ends),
        history=verification_history.read(),
        made_at=time_text(datetime.now(UTC)),
    )


def _attempt(row: rows.Row) -> LoginRequest:
    attempt = LoginRequest(time=read_time(row["time"]), **{name: row[name] for name in _SHOWN})
    attempt.outcome = row["outcome"]
    return attempt


def _period_of(archive: Archive) -> str:
    last = day_text(local(stored_time(archive.latest)))
    if not archive.earliest:  # Release 1.0.0 did not store it.
        return _("up to %(last)s") % {"last": last}
    return f"{day_text(local(stored_time(archive.earliest)))} – {last}"
