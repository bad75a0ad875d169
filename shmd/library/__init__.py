"""The public functions: data in any usual form and plain keywords in, results that can show themselves out."""
