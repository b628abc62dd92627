"""Tags to readings over short intervals, whether or not the plant is steady."""
