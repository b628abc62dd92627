"""From any file to tags. `files.read_export` is the way in."""
