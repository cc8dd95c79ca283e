"""The machine at work: its clock, its programs, the linkage, the hardware and the trace."""
