"""Puts a benchmark book to ORE's fastest engine for this job, American Monte Carlo on its computation graph."""
