"""What a route would carry, found without a run: its rate, fidelity and key rate."""
