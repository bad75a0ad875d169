"""Files of records. `reading.read` is the way in."""
