"""The Entanglement-Defined Controller (EDC)."""
