"""Where cells and movements come from: regular layouts, and users' own files."""
