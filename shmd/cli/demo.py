"""`shmd demo`."""

from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import Out
from shmd.errors import require_extra


def demo(
    out: Out = Path("shmd-demo"),
    live: Annotated[bool, typer.Option("--live", help="Run a recorder, the daemon and the dashboard.")] = False,
    port: Annotated[int, typer.Option(min=1, max=65535, help="For the dashboard of --live.")] = 8050,
) -> None:
    """Shake a simulated nine-storey building that is damaged on the way."""
    if live:
        require_extra("dashboard", "aiohttp", "plotly")
        from shmd.cli.live_demo import run_live

        run_live(port)
    else:
        from shmd.cli.demonstration import replay_beside_the_truth

        replay_beside_the_truth(out)
