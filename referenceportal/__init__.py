"""A sample GP portal that uses `udr_integration` as any host would."""
