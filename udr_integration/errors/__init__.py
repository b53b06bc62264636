"""The error codes, the messages that users see for them, and the catching of exceptions."""
