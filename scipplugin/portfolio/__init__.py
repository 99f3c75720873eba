"""All of mean-variance portfolios: the calls and results, the model and the weights. Private."""
