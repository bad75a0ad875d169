"""The one exception that users meet."""


class InputError(Exception):
    """A mistake in a file, the configuration or a command. The message names it and how to mend it."""


def require_extra(extra: str, *modules: str) -> None:
    from importlib.util import find_spec

    if not all(map(find_spec, modules)):
        raise InputError(f'this needs the extra `{extra}`: in a clone of shmd, pip install ".[{extra}]"')
