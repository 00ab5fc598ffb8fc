"""Applications: the interface that users write against, and the built-in ones."""
