"""One module for each format, with `NAME`, `recognises(file)` and `read(file, options)`."""
