"""The ends of a request: getting its pairs and running its application."""
