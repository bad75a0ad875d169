HEADINGS = ["", "Measured", "Target", "Met"]


def shown(value):
    return f"{value:,.0f}" if value >= 100 else float(value)


def against(name, value, target, at_least=False):
    """A table's row that sets a figure against its target."""
    met = value >= target if at_least else value <= target
    return [name, shown(value), f"{'≥' if at_least else '≤'} {target:,g}", "yes" if met else "**no**"]


def beside(name, value):
    """A row with no target."""
    return [name, shown(value), "", ""]
