from experiments.cli.terminal import say


def command() -> None:
    """List the bundled scenarios."""
    from experiments.bundled import bundled_scenarios

    scenarios = bundled_scenarios()
    width = max(map(len, scenarios))
    for name, description in scenarios.items():
        say(f"{name:{width}}  {description}")
