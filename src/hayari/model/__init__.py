"""What a scenario means, apart from any engine: flows, parameters and measures."""
