"""Measures how often the grader is wrong: `python -m benchmarks.calibrate`."""
