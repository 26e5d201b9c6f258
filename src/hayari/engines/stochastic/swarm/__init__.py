"""Many copies of a stochastic model, moved on together, as a particle filter needs."""
