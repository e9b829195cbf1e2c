"""How much a result owes to the costs, and to chance: `costs` and `significance`."""
