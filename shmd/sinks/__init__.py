"""Where messages go: sockets, files, the store and notifications."""
