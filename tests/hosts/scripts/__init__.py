"""The scripts that tests run inside the small host, as `tests/support/hosts.py` explains."""
