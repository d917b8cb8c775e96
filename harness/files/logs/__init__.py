"""Logs, which hold readings of many stations at many times."""
