"""Every message that actors exchange, by protocol."""
