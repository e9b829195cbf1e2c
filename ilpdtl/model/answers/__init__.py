"""What the analyses find, in the form in which writers and reports take it."""
