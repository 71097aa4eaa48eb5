"""Reading a table as people save it, into the samples of a classifier."""
