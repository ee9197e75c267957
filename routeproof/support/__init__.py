"""What every layer needs: errors, safe file output, the clock and compilation."""
