"""One file for each file format. They turn bytes into a matrix with labels, and back."""
