"""A node's side of its own hardware: orders to it, and the use of its memory."""
