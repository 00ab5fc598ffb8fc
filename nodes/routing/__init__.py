"""Finding a packet's route: announced sets, and the search over them."""
