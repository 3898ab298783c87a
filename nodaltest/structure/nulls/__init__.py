"""The null distributions of the structure test. A new one is a `NullMethod`, and a line here.

`sign_flips.py` flips the signs of the dense engine's residuals. `sparse_sign_flips.py` does the
same for the sparse engine, which draws only until `sequential.py` finds the verdict settled.
`rewiring.py` draws binary networks with the data's degrees, by the chain of `curveball.py`, and
`sparse_rewiring.py` measures them for the sparse engine.
"""

from nodaltest.structure.nulls.method import NullMethod
from nodaltest.structure.nulls.rewiring import Rewiring
from nodaltest.structure.nulls.sign_flips import SignFlips

NULLS: dict[str, NullMethod] = {method.name: method for method in (SignFlips(), Rewiring())}
NULL_CHOICES = ("auto", *NULLS)
