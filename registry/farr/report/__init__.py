"""How results look: in a terminal, in a notebook, as plots and as an HTML page."""
