"""Scenarios, clusters, results and the command line."""
