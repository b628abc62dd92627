"""The plant as arrays: the scaled space, the observations and the nominal model."""
