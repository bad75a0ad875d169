"""What a site has learned and what it is waiting for: all that a restart needs besides the samples."""
