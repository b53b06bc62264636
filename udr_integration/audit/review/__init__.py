"""Reading the log: scope, search, the overview, anomalies, and an event as a sentence."""
