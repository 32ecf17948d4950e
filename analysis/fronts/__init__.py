"""What a front's path says: its speed, its diffusion and its regime."""
