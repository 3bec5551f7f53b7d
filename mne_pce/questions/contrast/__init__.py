"""How coupling differs between conditions or groups, or goes with a covariate."""
