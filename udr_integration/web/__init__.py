"""The entry point for rendered pages: the buttons, and the views that they post to."""
