"""How a method is judged: splits that hold data back, and metrics on what was held back."""
