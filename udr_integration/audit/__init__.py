"""The audit log, an append-only hash chain whose format is in `docs/audit-format.md`."""
