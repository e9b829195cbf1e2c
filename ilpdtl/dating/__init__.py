"""One ranking of the species tree for many families at once."""
