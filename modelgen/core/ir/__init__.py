"""The intermediate form: expression graphs, and a device as equations over them."""

import modelgen.core.ir.operations  # noqa: F401  (fills the table of operations)
