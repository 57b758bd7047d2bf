"""What a result must say of itself: its summary, its limits, and the options that did nothing."""
