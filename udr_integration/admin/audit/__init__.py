"""The auditor's pages in the admin.

`Scope`, in `audit/review/scope.py`, keeps one clinic's auditor from seeing another clinic's
records. `base.py` gives each page the reader's scope, and pages read records only through it.
"""
