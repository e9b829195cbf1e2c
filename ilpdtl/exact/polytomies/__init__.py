"""Resolutions and bounds for polytomies that are too large to list."""
