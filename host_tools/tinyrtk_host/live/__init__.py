"""The engine on a receiver that is plugged into this computer."""
