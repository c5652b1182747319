"""A result as one self-contained web page. `contents` lists its parts, and each of them has a file."""
