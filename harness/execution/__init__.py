"""Runs tasks in worker processes or on Dask, within limits, and resumes. It knows no field."""
