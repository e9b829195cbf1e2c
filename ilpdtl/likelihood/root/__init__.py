"""`root`: which rooting of the species tree the families favour, and which others they allow."""
