"""Fits of whole records: difference equations, model files and electric loads."""
