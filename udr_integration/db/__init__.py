"""Using the host's database as a guest: lock timeouts, retries and savepoints."""
