"""Coordinate systems, and the formats of geographic information systems."""
