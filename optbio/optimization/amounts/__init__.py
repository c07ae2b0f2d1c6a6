"""The best amounts and times for given visits: the nonlinear program, and its solvers."""
