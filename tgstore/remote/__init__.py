"""Ranges of bytes from a static server, over HTTP, TLS or S3. Nothing here knows of stores."""
