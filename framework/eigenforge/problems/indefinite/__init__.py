"""Problems under an indefinite inner product."""
