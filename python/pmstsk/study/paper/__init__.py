"""The experiments of Kolade and Cheng's paper, as `pmstsk reproduce` runs them."""
