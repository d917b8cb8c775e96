"""What asv, `plugins baseline` and `plugins regress` measure. `gate` judges the results.

The project's own suite runs these files from the working tree against the package of any commit.
So they import each other relatively, and reach the product only by public names and plugins.
"""
