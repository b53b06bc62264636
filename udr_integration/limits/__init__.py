"""The limits on clicks: the rate limit, the circuit breaker and the concurrency limit.

Each limit counts recent records in the audit log. All workers and machines share that log, so the
limits need no cache. Each limit is checked again when the click's attempt is written to the log, so
that simultaneous clicks cannot exceed the limit (see `audit/chain/limit.py`).
"""
