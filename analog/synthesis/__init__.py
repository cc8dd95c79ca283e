"""From equations on paper to scaled patches."""
