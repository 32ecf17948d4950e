"""The scenario, the rules, and the agent engines."""
