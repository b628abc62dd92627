"""Raw samples and ready-made rows: storing them, making measurements of them, and mending those."""
