"""Prints reports in a second process, which imports Matplotlib while the first one is still computing."""

from typing import Any

from shmd.processes import Fork, forked_map, importing


class Press:
    """Make it before any thread is started."""

    def __init__(self) -> None:
        self.fork = Fork(_serve)

    def render(self, *arguments: Any) -> bytes:
        """Takes the arguments of `page.render`."""
        return self.fork.ask(arguments) or render_here(*arguments)

    def close(self) -> None:
        self.fork.close()


def render_here(*arguments: Any) -> bytes:
    from shmd.report.page import render

    return render(*arguments)


def _serve(pipe: Any) -> None:
    with importing():
        from shmd.report import page

        page.prepare()
    while True:
        pipe.send(page.render(*pipe.recv(), each=forked_map))
