"""Artificial links: building ebits, purifying them and keeping them in stock."""
