"""The buttons on the host's pages, and the views that those buttons post to."""
