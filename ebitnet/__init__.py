"""A distributed emulator of a quantum-native Internet."""
