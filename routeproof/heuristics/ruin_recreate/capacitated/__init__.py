"""A faster annealing chain for large instances whose only rule is the capacity of one kind of vehicle."""
