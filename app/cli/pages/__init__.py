"""Pages that commands write: each is one HTML file that needs no network."""
