"""A configuration's certificates, its connection check and its health."""
