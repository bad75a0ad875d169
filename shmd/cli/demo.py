"""`shmd demo`."""

from pathlib import Path

from shmd.cli.options import Out


def demo(out: Out = Path("shmd-demo")) -> None:
    """Shake a simulated nine-storey building that is damaged on the way."""
    from shmd.cli.demonstration import replay_beside_the_truth

    replay_beside_the_truth(out)
