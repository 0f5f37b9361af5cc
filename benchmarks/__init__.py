"""Measurements of speed, memory and precision. Each module that runs is started with `python -m benchmarks.NAME`."""
