"""What a report says: the comparison of backbones, its tests and its sentences."""
