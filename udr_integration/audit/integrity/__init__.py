"""Verifies and archives the audit log.

`verifier` checks the log and returns a result, which `verdict` defines. It uses `segments` to check
consecutive records, and `breaks` to describe the damage.

`verification_history` records each result in the log. `findings` groups the failed results.

`archiving` moves old records to a file, which `archive_file` writes and reads. `archive_index` says
which records are in which archive.
"""
