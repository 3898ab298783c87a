"""Short names for inputs, for headlines, figures and pages that are shared."""

import os

from nodaltest.shipped import shipped_folder

STACKED = " + "
_MOST_NAMED = 3


def title_of(inputs: str) -> str:
    """Name a long stack by its two ends, and an example without the package's own folder."""
    examples = f"{shipped_folder('examples')}{os.sep}"
    names = [name.removeprefix(examples) for name in inputs.split(STACKED)]
    if len(names) > _MOST_NAMED:
        first, last = without_folders(names[0]), without_folders(names[-1])
        ends = f"{names[0]} to {names[-1]}" if first == last else f"{first} to {last}"
        return f"{ends} ({len(names)} inputs)"
    return STACKED.join(names)


def without_folders(inputs: str) -> str:
    """Return the names of the files alone, each with any part that it stands for."""
    parts = (name.partition(" [") for name in inputs.split(STACKED))
    return STACKED.join(os.path.basename(file) + bracket + part for file, bracket, part in parts)
