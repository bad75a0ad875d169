"""Files of records. Each format is a module with `NAME`, `recognises(file)` and `read(file, options)`."""
