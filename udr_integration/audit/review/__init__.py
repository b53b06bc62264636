"""Reads the log for an auditor: scope, search, damage marks, the overview and anomalies."""
