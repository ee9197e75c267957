"""What the papers' algorithms and the baselines share. The default search uses none of it."""
