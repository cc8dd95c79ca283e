"""What each signal's +1 stands for, whatever the order of wiring, and when that is in doubt."""
