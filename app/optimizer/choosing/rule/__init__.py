"""The one rule by which a safe move is chosen: by what it earns and what it teaches."""
