"""From bytes to rows: text, workbooks and JSON."""
