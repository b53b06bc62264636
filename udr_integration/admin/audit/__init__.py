"""The auditor's pages.

What stops one clinic's auditor from seeing another's records is `Scope`, in
`audit/review/scope.py`. `base.py` gives each page the reader's scope, and a page has no other way
to the records.
"""
