"""The fast decoders. Each compiled kernel is in a file apart from its interface."""
