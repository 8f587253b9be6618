"""A file or Python data to a Table of named columns. Nothing here knows of components."""
