"""The style, the maps and the pages that several commands share."""
