"""The one exception that users meet, and the one warning."""


class InputError(Exception):
    """A mistake in a file, the configuration or a command. The message names it and how to mend it."""


class LossWarning(UserWarning):
    """Part of a file was not used. The `losses` of what `read` returns list every such part."""


def require_extra(extra: str, *modules: str) -> None:
    from importlib.util import find_spec

    if not all(map(find_spec, modules)):
        raise InputError(f'this needs the extra `{extra}`: in a clone of shmd, pip install ".[{extra}]"')
