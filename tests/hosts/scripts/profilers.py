"""The scripts that `tests/hosts/test_profilers.py` runs in its hosts."""

from cast import desk, prepare, warnings_of


def silk(is_kept):
    prepare()
    warnings = warnings_of("W005")
    from silk.models import Response

    assert desk("D00001")() in (200, 303)
    kept = [
        each
        for each in Response.objects.all()
        if "?token=" in each.encoded_headers + each.raw_body_decoded.decode()
    ]
    assert bool(kept) == bool(warnings) == is_kept, (kept, warnings)
    assert all("'/udr/launch/' to SILKY_IGNORE_PATHS" in text for text in warnings)


def elastic_apm(is_kept):
    prepare()
    warnings = warnings_of("W005")
    from tests.hosts.parts import apm_transport as kept

    assert desk("D00001")() in (200, 303)
    assert "launch_view" in str(kept.events)
    assert ("?token=" in str(kept.events)) == bool(warnings) == is_kept, warnings
    assert all("SANITIZE_FIELD_NAMES" in text and "UDR_HANDOFF_PAGE" in text for text in warnings)
