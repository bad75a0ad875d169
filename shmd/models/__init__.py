"""Physics. Each model is an immutable record that meets `shmd.filters.model.Model`."""
