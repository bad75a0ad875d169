"""Whether pydantic's models take their fields' descriptions from the docstrings in the source.

Schemas and the manual need them. The `shmd` command does not, and turns this off before it imports any model, since
reading the source is half of the time that building the models takes.
"""

described = True
