"""Buildings and ground motions whose truth is known, for the demo, the tests and validation."""
