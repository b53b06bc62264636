"""Provides the queries behind the auditor's pages, such as searches and the overview."""
