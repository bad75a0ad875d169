"""The report of an event: one self-contained, printable HTML file."""
