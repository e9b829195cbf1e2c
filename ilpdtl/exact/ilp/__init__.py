"""The integer linear programs. Importing `program` loads PuLP, so it is done only when one is needed."""
