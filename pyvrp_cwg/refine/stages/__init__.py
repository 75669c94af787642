"""What comes before and after annealing, on the problems that gain from it."""
