"""The `qgt` command, which runs the notebooks and writes their figures, report and pages."""
