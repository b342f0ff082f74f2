"""farr demo."""

import farr
from farr.cli.compare import PANEL, show
from farr.cli.output import Output

__all__ = ["COMMANDS", "PANEL"]


def demo(output: Output) -> None:
    """Compare mortality models on a large and a small simulated country."""
    sizes = {"large": 40_000_000, "small": 1_000_000}
    countries = {
        name: farr.examples.simulated_population(people, ages=(50, 89), seed=seed)
        for seed, (name, people) in enumerate(sizes.items())
    }
    result = farr.compare(["lc", "rh", "apc", "cbd", "m7", "js", "naive"], countries)
    show(result, output, title="Ten-year forecasts for two simulated countries (no real data)")


COMMANDS = {"demo": demo}
