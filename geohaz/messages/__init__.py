"""What a run tells its user: caveats, progress, and the phrases that they share."""
