"""Writing a card's files, and placing a card in other tools."""
