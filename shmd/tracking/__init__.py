"""Frequency and damping over time: from input and output in shaking, from the output alone in calm."""
