"""A cluster that runs in the background, and the line by which commands reach it."""
