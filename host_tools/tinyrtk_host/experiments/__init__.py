"""The five papers' experiments. Each module offers `run(full: bool) -> Report`."""
