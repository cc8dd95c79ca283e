"""Electric load as a periodic part and a weather-driven residual (Hargreaves, §4.6)."""
