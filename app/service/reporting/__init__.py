"""The benefit report."""
