from bots.demo.commands.replay import Command

__all__ = ["Command"]
