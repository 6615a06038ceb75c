"""One file of named, checksummed sections: written atomically, read through a mapping."""
