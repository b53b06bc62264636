"""What the tests run inside the small host. `tests/support/hosts.py` says how."""
