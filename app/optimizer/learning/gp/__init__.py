"""A batch of Gaussian processes that share their inputs."""
