"""Scripts for developing the project. They are not part of the installed app."""
