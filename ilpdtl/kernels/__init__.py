"""Compiled inner loops. Each has a plain Python twin in tests/twins.py."""
