"""Functions from plain data to Matplotlib figures. They know nothing of pages, events' files or the pipeline."""
