"""Writing the log: records, the append, and the outbox."""
