"""The compiled loop of simulated annealing, and its handle in Python."""
