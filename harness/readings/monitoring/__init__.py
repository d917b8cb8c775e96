"""`monitor` around its statistics: from a log to alarms, a folder that goes on, and a page."""
