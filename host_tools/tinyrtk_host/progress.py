"""A progress bar on standard error, shown only on a terminal."""

from typing import Any

from tqdm import tqdm


def progress_bar(description: str, hidden: bool = False, **settings: Any) -> "tqdm[Any]":
    # The delay keeps it from flashing up in short runs.
    return tqdm(desc=description, disable=hidden or None, leave=False, delay=0.5, **settings)
