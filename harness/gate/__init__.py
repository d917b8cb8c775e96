"""`plugins baseline` and `plugins regress`: the verdicts on what `tracking` measures.

The project's own `make accuracy` and `make regress` call these commands too.
"""
