"""The lessons. Each file here that sets `LESSON` is on the menu, in the order of their names."""
