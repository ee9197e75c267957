"""Mixed-integer models in Pyomo, and the bounds and proofs that HiGHS gives for them."""
