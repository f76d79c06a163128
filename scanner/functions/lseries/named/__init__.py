"""L-functions whose coefficients follow from their names."""
