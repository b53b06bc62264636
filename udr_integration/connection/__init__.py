"""A configuration's way to its security server, and whether it works."""
