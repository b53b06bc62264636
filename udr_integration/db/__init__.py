"""Lock timeouts, retries and savepoints, which keep the app from disturbing the host's queries."""
