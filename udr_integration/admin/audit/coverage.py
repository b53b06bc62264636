"""Re-exports `period_text` for the verification page."""

from udr_integration.audit.review.coverage import period_text

__all__ = ["period_text"]
