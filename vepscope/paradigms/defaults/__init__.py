"""What a kind of test gets unless its folder says otherwise: the parts of an average of sweeps."""
