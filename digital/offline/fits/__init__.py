"""What the three fits share: their signals, their result, and how it is shown and stored."""
