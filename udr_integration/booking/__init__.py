"""The one booking sequence, behind every door."""
