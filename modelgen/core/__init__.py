"""What every other package stands on: expression graphs, the card, units, files and errors."""
