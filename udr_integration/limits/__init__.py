"""The limits on clicks: the rate limit, the circuit breaker and the concurrency limit.

Each limit is counted from the audit log, and is checked again when the attempt is appended (see
`audit/chain/limit.py`). The limits are therefore exact across workers and machines, without a
cache.
"""
