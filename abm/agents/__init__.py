"""The Mesa model of patch agents."""
