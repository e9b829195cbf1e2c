"""Tables of genes and species, of dates and of completeness."""
