"""Where the error of the thesis' hybrid run came from."""
