"""An annealing chain for tight fleets, in which routes may be late or overloaded at a penalty."""
