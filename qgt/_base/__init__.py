"""What every layer needs: input checks, the machine's limits, compilation, progress, tables."""
