"""What a run means by its files: families, species of genes, roots, dates, other programs' layouts."""
