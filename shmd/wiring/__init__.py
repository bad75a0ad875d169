"""Checks, from ordinary motion, that each channel is the sensor that the configuration says it is."""
