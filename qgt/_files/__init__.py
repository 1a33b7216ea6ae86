"""The user's files: loading designs and counts, and saving what was decoded."""
