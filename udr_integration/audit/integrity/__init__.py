"""Verifies and archives the audit log.

`verifier` reads the log in `segments`, which collect its `breaks`, and returns a `verdict`.
`verification_history` records each verdict and reads back the `findings`.

`archiving` moves records to an `archive_file`, and `archive_index` says which records are in which
archive.
"""
