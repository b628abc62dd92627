"""A seeded family of random plants, to show that results do not depend on three well-known examples."""
