"""One driver for each tool, all doing the same work."""
