"""Array type aliases."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs lose the element type in ordinary arithmetic, so the names carry the intent.
Floats = NDArray[Any]
Flags = NDArray[Any]
Integers = NDArray[Any]
# One of SciPy's arrays by compressed rows, which are slow to import.
Sparse = Any
