"""What may refuse a click that is otherwise allowed.

Each limit is read from the audit log and held by its append (`audit/chain/limit.py`), so it is
exact across workers and machines, and needs no cache.
"""
