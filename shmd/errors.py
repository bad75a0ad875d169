"""The one exception that users meet."""


class InputError(Exception):
    """A mistake in a file, the configuration or a command. The message names it and how to mend it."""
