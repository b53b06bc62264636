"""Every error code, with its sentence and advice."""
