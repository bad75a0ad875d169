"""Signal processing. Causal parts keep their own state, so any split into blocks gives the same output."""
