"""From bytes to text, and a module for each format of tree, table or history."""
