from bots.demo.commands.demo import Command

__all__ = ["Command"]
