"""From a result to what people and programs read. Nothing here knows any method.

A method's `summary.py` turns its result into records and a `summary.Summary`. `records` writes the
records as JSON or CSV, `text` sets a summary for a terminal, and `report` sets it as an HTML page.
`canvas` has what figures share. `result.Result` is the base of every result: it finds its method's
modules through `modules`, and shows itself in Python through `printout`.
"""
