"""Lowering: from a model and a card to the Program that a back end prints."""
