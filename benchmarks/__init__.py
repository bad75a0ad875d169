"""Measurements of speed, memory and endurance. Each writes its page under docs/benchmarks."""
