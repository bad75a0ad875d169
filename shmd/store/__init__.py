"""What the daemon keeps on disk. docs/store.md describes the formats."""
