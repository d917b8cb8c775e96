"""Jobs that fill a folder: studies, their reports, and the reproduction of the papers."""
