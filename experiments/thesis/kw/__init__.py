"""Kiefer-Wolfowitz identification of a first-order plant (Hargreaves, §4.1)."""
