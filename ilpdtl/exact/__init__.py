"""One family's cheapest history and its proof. Nothing here prints or reads a file."""
