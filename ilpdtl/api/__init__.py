"""The Python interface. Only what `ilpdtl/__init__.py` names is public."""
