"""Plants that change while they are optimised, measured at times of their own."""
