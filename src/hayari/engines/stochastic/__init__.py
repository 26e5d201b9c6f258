"""The engine "stochastic": whole people in compartments, event by event or in leaps."""
