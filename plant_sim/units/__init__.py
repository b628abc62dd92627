"""Units in parallel that may stop, and together meet a demand."""
