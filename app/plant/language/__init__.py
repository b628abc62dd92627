"""The language of expressions: its grammar, and the arithmetics in which it is evaluated."""
