"""Tables and queries. Each query takes a connection, and the caller owns the transaction."""
