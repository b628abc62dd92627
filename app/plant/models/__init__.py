"""The kinds of model, as functions with exact derivatives."""
