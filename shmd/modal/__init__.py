"""Several modes with their shapes, from calm, and which of them are the same at two times."""
