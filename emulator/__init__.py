"""What every actor stands on: addresses, messages, the bus and the state service."""
