"""One module per numbered result of the paper, in folders by topic."""
