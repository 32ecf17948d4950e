"""What a fit is for: what it predicts under a change, and what its speed and Df depend on."""
