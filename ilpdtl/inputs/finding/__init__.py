"""Which files hold a study: folders, archives, lists and other programs' layouts."""
