"""All of sparse PCA: its calls and results, its model, its search and its own plugin. Private."""
