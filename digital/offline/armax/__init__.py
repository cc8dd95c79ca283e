"""Maximum-likelihood identification of difference equations from a record."""
