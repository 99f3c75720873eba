"""Pictures, which need the extra `plot`."""
