"""Writes the audit log, a chain in which each record holds the hash of the one before it."""
