"""From rows to tags: where the header is, and what each column holds."""
