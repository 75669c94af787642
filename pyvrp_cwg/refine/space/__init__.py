"""What every search on one problem shares, and parts of it as problems."""
