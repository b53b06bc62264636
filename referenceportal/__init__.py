"""A sample GP portal that shows how a clinic system uses `udr_integration`."""
