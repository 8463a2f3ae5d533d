"""Finding and checking k-connected m-dominating backbones."""
