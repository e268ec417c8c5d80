"""From a card to files: lowering, the back ends, and the routes by which each file is run."""
