"""Spends an effort or a budget on annealing, from hot to cold."""
