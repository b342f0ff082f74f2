"""The built-in methods. They arrive through the same entry points as any other plugin."""
