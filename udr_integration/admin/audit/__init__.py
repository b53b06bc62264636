"""Provides the auditor's pages in the Django admin.

One clinic's auditor must not see another clinic's records. `base.py` therefore gives each page a
`Scope` (see `audit/review/scope.py`), which holds the organisations that the auditor may see. Pages
read records only through that scope.
"""
