"""Manage a configuration's certificates, check its connection, and report its status."""
