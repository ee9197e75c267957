"""The proof checker: it replays the proof in a certificate, in integer arithmetic and without an LP solver.

It shares no code with the prover. docs/proof-format.md defines the format and proves each step; the comments here
refer to its lemmas. Read the modules in this order: reading, rounding, network, problem, duals, labels, tables,
labelling, enumeration, route_sets, pricing, elementary, exhaustion, replay.
"""
