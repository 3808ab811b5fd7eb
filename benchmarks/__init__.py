"""farsa's benchmarks. Imports point down this list.

suites/     what is measured, and the method that each page states
harness/    runs a suite: the processes, the timing, the cache and the tables
solvers/    how each solver is called
problems/   the data, and objectives that trust no solver
"""
