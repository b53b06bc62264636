"""The audit log: one append-only hash chain. `docs/audit-format.md` gives the format."""
