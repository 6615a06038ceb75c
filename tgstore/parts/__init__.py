"""An open graph as a table of parts, each a store. A file is a table of one."""
