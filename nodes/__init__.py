"""The ESP and the edge node, and the protocols that they are made of."""
