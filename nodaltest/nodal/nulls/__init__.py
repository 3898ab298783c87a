"""The null distributions that `--null` chooses among.

Each is a `method.NullMethod`. Given the key of the data (its size, and which cells are defined), it
returns a distribution with an `upper_tail` and a `critical_value`. To add one, write a module with
a `NullMethod`, and list it in `NULLS`.
"""

from nodaltest.nodal.nulls.analytic import Analytic
from nodaltest.nodal.nulls.method import NullMethod
from nodaltest.nodal.nulls.normal import Normal
from nodaltest.nodal.nulls.permutation import Permutation
from nodaltest.nodal.nulls.scaled_permutation import ScaledPermutation
from nodaltest.nodal.nulls.sign_flip import SignFlip
from nodaltest.nodal.nulls.simulated import Simulated
from nodaltest.nodal.nulls.tabled import Tabled

NULLS: dict[str, NullMethod] = {
    method.name: method
    for method in (
        Normal(),
        Tabled(),
        Analytic(),
        Simulated(),
        SignFlip(),
        Permutation(),
        ScaledPermutation(),
    )
}
# With "auto", `selection` picks one of them.
NULL_CHOICES = ("auto", *NULLS)
