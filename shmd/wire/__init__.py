"""The ZeroMQ protocols: sockets and keys, the feed, and requests to the control endpoint."""
