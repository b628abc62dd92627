"""The terms whose sum is the covariance. Each owns its hyperparameters, their prior and their gradient."""
