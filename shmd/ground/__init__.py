"""The motion of a ground that no sensor measured. docs/ground-motion.md describes the methods."""
