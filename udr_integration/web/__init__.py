"""The door for pages: buttons, and the views that they post to."""
