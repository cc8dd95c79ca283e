"""Model files: what they may say, and how they are parsed, differentiated and evaluated."""
