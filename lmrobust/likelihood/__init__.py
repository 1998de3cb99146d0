"""The sample, the specification, the likelihoods and the search for their maxima."""
