"""The daemon: the run loop, its control endpoint, and systemd."""
