"""The linear programming solvers behind the restricted master: a dense simplex method, and HiGHS."""
