"""From paths and streams to plain files: compression, archives, folders, and what names say."""
