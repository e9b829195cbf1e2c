"""Probabilities from a sum over all histories. Nothing here is a proof."""
