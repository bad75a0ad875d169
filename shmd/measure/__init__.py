"""From an event's raw record to evidence. It knows no limit, tag or word. docs/verdict.md explains the methods."""
