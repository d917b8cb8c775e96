"""The numbers that kernels of several files must agree on. See `cache.SHARED_FILES`."""

NONE = -1  # in place of an index
CHILD, PARENT, EDGE = range(3)  # the columns of a peeling's steps
