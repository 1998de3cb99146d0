"""What the estimators share: the sample, the specification, the criteria and the searches."""
