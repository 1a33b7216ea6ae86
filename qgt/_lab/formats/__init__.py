"""The parsers and writers. They turn bytes into matrices and cells, and know no `Design`."""
