"""The parsers and writers. They turn bytes into matrices and cells, and designs into bytes."""
