"""The kinds of campaign, each with its own tasks and rules."""
