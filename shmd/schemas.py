"""Whether pydantic's models take their fields' descriptions from the docstrings in the source.

Schemas and the manual need them. shmd's programs do not, and turn this off before they import any model, since
reading the source is half of the time that building the models takes.
"""

described = True
