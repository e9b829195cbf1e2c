"""Tables: one reader, the headings that it knows, and the programs whose tables have none."""
