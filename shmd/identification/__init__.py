"""Storey parameters and unknown ground motion. docs/storeys.md and docs/ground-motion.md describe the methods."""
