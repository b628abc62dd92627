"""The HTTP interface: routers and wire schemas."""
