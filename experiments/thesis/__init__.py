"""The hybrid experiments of D. R. Hargreaves’ thesis of 1973."""
