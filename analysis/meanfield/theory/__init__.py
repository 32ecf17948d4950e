"""What is known in closed form about a scenario's speed."""
