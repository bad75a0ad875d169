"""The dashboard: a client of any number of daemons, and the server of its pages."""
