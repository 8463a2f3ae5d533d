"""What every layer uses: errors, limits, units, options, registries, seeds and compilation."""
