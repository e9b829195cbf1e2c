"""Work that is shared among processes or threads."""
