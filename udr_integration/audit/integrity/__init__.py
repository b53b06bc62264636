"""Keeping the log whole: the verifier, checkpoints and archiving."""
