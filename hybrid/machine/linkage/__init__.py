"""What joins the digital computer to the console: converters, lines and the `io` calls."""
